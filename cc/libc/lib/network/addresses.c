/* Addresses for sockets, from numbers. There is always one result. */
#include <arpa/inet.h>
#include <netdb.h>
#include <stdlib.h>

struct result {
    struct addrinfo information; /* first, so that freeing it frees the whole */
    union {
        struct sockaddr_in version_4;
        struct sockaddr_in6 version_6;
    };
};

/* Returns whether `host` is an address of the wanted family. */
static int parse_host(const char *host, int family, in_port_t port, struct result *result) {
    struct in_addr short_form;
    struct in6_addr long_form;
    if (family != AF_INET6 && inet_aton(host, &short_form)) {
        result->version_4 = (struct sockaddr_in){AF_INET, port, short_form};
        result->information.ai_addrlen = sizeof result->version_4;
    } else if (family != AF_INET && inet_pton(AF_INET6, host, &long_form) == 1) {
        result->version_6 = (struct sockaddr_in6){AF_INET6, port, 0, long_form};
        result->information.ai_addrlen = sizeof result->version_6;
    }
    result->information.ai_family = result->version_4.sin_family;
    return result->information.ai_addrlen != 0;
}

int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                struct addrinfo **list) {
    struct result found = {hints ? *hints : (struct addrinfo){0}};
    struct addrinfo *information = &found.information;
    int family = information->ai_family, is_passive = information->ai_flags & AI_PASSIVE;
    if (!host && !service) return EAI_NONAME;
    if (family != AF_UNSPEC && family != AF_INET && family != AF_INET6) return EAI_FAMILY;
    char *end = "";
    unsigned long port = service ? strtoul(service, &end, 10) : 0;
    if (*end || port > UINT16_MAX) return EAI_SERVICE;
    if (!host && family == AF_INET6) host = is_passive ? "::" : "::1";
    if (!host) host = is_passive ? "0.0.0.0" : "127.0.0.1";
    information->ai_addrlen = 0;
    if (!parse_host(host, family, port, &found)) return EAI_NONAME;
    if (!information->ai_socktype) information->ai_socktype = SOCK_STREAM;
    int is_datagram = information->ai_socktype == SOCK_DGRAM;
    if (!information->ai_protocol)
        information->ai_protocol = is_datagram ? IPPROTO_UDP : IPPROTO_TCP;

    struct result *result = malloc(sizeof *result);
    if (!result) return EAI_MEMORY;
    *result = found;
    result->information.ai_addr = (struct sockaddr *)&result->version_4;
    *list = &result->information;
    return 0;
}

void freeaddrinfo(struct addrinfo *list) { free(list); }

const char *gai_strerror(int error) {
    switch (error) {
    case EAI_NONAME: return "Name or service not known";
    case EAI_FAMILY: return "ai_family not supported";
    case EAI_SERVICE: return "Servname not supported for ai_socktype";
    case EAI_MEMORY: return "Memory allocation failure";
    }
    return "Unknown error";
}
