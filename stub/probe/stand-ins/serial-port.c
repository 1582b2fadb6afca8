/*
 * Makes the pty that CC25EMU_SERIAL_PORT names pass for /dev/ttyUSB0. CCLoader's client opens only ports from a list
 * of its own, and stops if they have no modem lines, which a pty lacks.
 */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#define _GNU_SOURCE

#include <asm/ioctls.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int open_through(const char *function, const char *path, int flags, va_list rest) {
    int (*real_open)(const char *, int, ...) = dlsym(RTLD_NEXT, function);
    int mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, int) : 0;
    const char *pty = getenv("CC25EMU_SERIAL_PORT");
    return real_open(pty && strcmp(path, "/dev/ttyUSB0") == 0 ? pty : path, flags, mode);
}

#define DEFINE_OPEN(function)                                        \
    int function(const char *path, int flags, ...) {                 \
        va_list rest;                                                \
        va_start(rest, flags);                                       \
        int descriptor = open_through(#function, path, flags, rest); \
        va_end(rest);                                                \
        return descriptor;                                           \
    }

DEFINE_OPEN(open)
#ifdef __GLIBC__
DEFINE_OPEN(open64)
#endif

/* On a terminal without modem lines they read as low, and setting them does nothing. */
int ioctl(int descriptor, unsigned long request, ...) {
    int (*real_ioctl)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    int result = real_ioctl(descriptor, request, argument);
    int is_for_modem = request == TIOCMGET || request == TIOCMSET || request == TIOCMBIS || request == TIOCMBIC;
    if (result == 0 || !is_for_modem || errno != ENOTTY || !isatty(descriptor)) return result;
    if (request == TIOCMGET) *(int *)argument = 0;
    return 0;
}
