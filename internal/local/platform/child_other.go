//go:build !linux

package platform

import "syscall"

// childAttributes keeps Ctrl-C for this process, which stops the functions in order.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
