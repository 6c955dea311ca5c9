// Package safehttp keeps the other end of an HTTP connection from taking unbounded time or memory:
//   - [Transport] is for large transfers, to S3 and the regulator. It gives up on a silent link.
//   - [Post] is for small questions, to witnesses and time-stamping authorities.
//   - [LimitConnections] is for the programs' own servers.
package safehttp
