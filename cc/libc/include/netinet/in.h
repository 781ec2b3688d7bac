/* Internet addresses and byte order. There are no sockets. */
#ifndef _NETINET_IN_H
#define _NETINET_IN_H

#include <features.h>
#include <stdint.h>

#define AF_UNSPEC 0
#define AF_INET 2
#define AF_INET6 10

#define INET_ADDRSTRLEN 16
#define INET6_ADDRSTRLEN 46
#define INADDR_ANY ((in_addr_t)0)
#define INADDR_LOOPBACK ((in_addr_t)0x7f000001)
#define INADDR_BROADCAST ((in_addr_t)0xffffffff)
#define INADDR_NONE ((in_addr_t)0xffffffff)

typedef uint16_t in_port_t;
typedef uint32_t in_addr_t;
typedef unsigned socklen_t;

struct in_addr {
    in_addr_t s_addr;
};

struct in6_addr {
    uint8_t s6_addr[16] __attribute__((__aligned__(4)));
};

__CONST uint16_t htons(uint16_t);
__CONST uint16_t ntohs(uint16_t);
__CONST uint32_t htonl(uint32_t);
__CONST uint32_t ntohl(uint32_t);

#endif
