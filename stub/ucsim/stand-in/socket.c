/*
 * Preloaded into sdcdb. It connects to a fixed port, which becomes the one in CC25EMU_UCSIM_PORT. It then makes the
 * socket non-blocking and takes "nothing yet" for a whole answer, so the socket is kept blocking.
 */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#define _GNU_SOURCE

#include <dlfcn.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { SDCDB_PORT = 9756 };

static int console = -1;

/* Under another name in C, because glibc declares connect with a union. */
int connect_to_console(int descriptor, const struct sockaddr *address, socklen_t length) __asm__("connect");

int connect_to_console(int descriptor, const struct sockaddr *address, socklen_t length) {
    int (*real_connect)(int, const void *, socklen_t) = dlsym(RTLD_NEXT, "connect");
    const char *port = getenv("CC25EMU_UCSIM_PORT");
    const struct sockaddr_in *asked = (const struct sockaddr_in *)address;
    if (!port || address->sa_family != AF_INET || ntohs(asked->sin_port) != SDCDB_PORT)
        return real_connect(descriptor, address, length);
    struct sockaddr_in ours = *asked;
    ours.sin_port = htons(atoi(port));
    console = descriptor;
    return real_connect(descriptor, &ours, sizeof ours);
}

#define DEFINE_FCNTL(function)                                          \
    int function(int descriptor, int command, ...) {                    \
        int (*real_fcntl)(int, int, ...) = dlsym(RTLD_NEXT, #function); \
        va_list rest;                                                   \
        va_start(rest, command);                                        \
        void *argument = va_arg(rest, void *);                          \
        va_end(rest);                                                   \
        if (descriptor == console && command == F_SETFL) return 0;      \
        return real_fcntl(descriptor, command, argument);               \
    }

DEFINE_FCNTL(fcntl)
#ifdef __GLIBC__
DEFINE_FCNTL(fcntl64)
#endif
