/* The system calls on sockets. */
#include "../system/syscall.h"
#include <sys/socket.h>

int socket(int family, int type, int protocol) {
    return __syscall(SYS_socket, family, type, protocol);
}

int socketpair(int family, int type, int protocol, int ends[2]) {
    return __syscall(SYS_socketpair, family, type, protocol, ends);
}

int bind(int socket, const struct sockaddr *address, socklen_t size) {
    return __syscall(SYS_bind, socket, address, size);
}

int connect(int socket, const struct sockaddr *address, socklen_t size) {
    return __syscall(SYS_connect, socket, address, size);
}

int listen(int socket, int backlog) { return __syscall(SYS_listen, socket, backlog); }
int shutdown(int socket, int how) { return __syscall(SYS_shutdown, socket, how); }

int accept(int socket, struct sockaddr *address, socklen_t *size) {
    return __syscall(SYS_accept, socket, address, size);
}

int getsockname(int socket, struct sockaddr *address, socklen_t *size) {
    return __syscall(SYS_getsockname, socket, address, size);
}

int getpeername(int socket, struct sockaddr *address, socklen_t *size) {
    return __syscall(SYS_getpeername, socket, address, size);
}

int getsockopt(int socket, int level, int option, void *value, socklen_t *size) {
    return __syscall(SYS_getsockopt, socket, level, option, value, size);
}

int setsockopt(int socket, int level, int option, const void *value, socklen_t size) {
    return __syscall(SYS_setsockopt, socket, level, option, value, size);
}

ssize_t send(int socket, const void *data, size_t size, int flags) {
    return sendto(socket, data, size, flags, 0, 0);
}

ssize_t recv(int socket, void *data, size_t size, int flags) {
    return recvfrom(socket, data, size, flags, 0, 0);
}

ssize_t sendto(int socket, const void *data, size_t size, int flags, const struct sockaddr *to,
               socklen_t address_size) {
    return __syscall(SYS_sendto, socket, data, size, flags, to, address_size);
}

ssize_t recvfrom(int socket, void *data, size_t size, int flags, struct sockaddr *from,
                 socklen_t *address_size) {
    return __syscall(SYS_recvfrom, socket, data, size, flags, from, address_size);
}
