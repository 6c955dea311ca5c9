package platform

import "syscall"

// childAttributes keeps Ctrl-C for this process, which stops the functions in
// order, and has them stop even if this process is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGTERM}
}
