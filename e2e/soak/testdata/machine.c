// Preloaded into the soak's PostgreSQL, this gives it a clock and a disk of its own.
// FOLDER holds the three numbers below, each in a file that the test has mapped too.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

enum { ROOMY, NO_GROWTH, NO_WRITES };

static _Atomic int64_t *offset, *disk, *refused;

static _Atomic int64_t *share(const char *path) {
	int fd = open(path, O_RDWR);
	void *number = mmap(NULL, sizeof(int64_t), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (number == MAP_FAILED) abort();
	close(fd);
	return number;
}

__attribute__((constructor)) static void attach(void) {
	offset = share(FOLDER "/offset");
	disk = share(FOLDER "/disk");
	refused = share(FOLDER "/refused");
}

// All of PostgreSQL's timestamps come from here.
int gettimeofday(struct timeval *now, void *zone) {
	struct timespec real;
	clock_gettime(CLOCK_REALTIME, &real);
	int64_t micros = (real.tv_sec * INT64_C(1000000000) + real.tv_nsec + (offset ? *offset : 0)) / 1000;
	now->tv_sec = micros / 1000000;
	now->tv_usec = micros % 1000000;
	return 0;
}

static int lacks_room(int fd, off_t end) {
	struct stat file;
	if (!disk || *disk == ROOMY || (*disk == NO_GROWTH && fstat(fd, &file) == 0 && end <= file.st_size)) return 0;
	++*refused;
	return errno = ENOSPC;
}

ssize_t pwrite(int fd, const void *bytes, size_t size, off_t at) {
	return lacks_room(fd, at + size) ? -1 : syscall(SYS_pwrite64, fd, bytes, size, at);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t at) { return pwrite(fd, bytes, size, at); }
