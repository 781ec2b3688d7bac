/* Internet addresses as text. SPARC's byte order is the network's. */
#include "../stdlib/digit.h"
#include <arpa/inet.h>
#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

uint16_t htons(uint16_t value) { return value; }
uint16_t ntohs(uint16_t value) { return value; }
uint32_t htonl(uint32_t value) { return value; }
uint32_t ntohl(uint32_t value) { return value; }

/* One to four numbers as C writes them, of which the last fills the bytes that are left. */
int inet_aton(const char *text, struct in_addr *address) {
    uint32_t value = 0;
    for (int bits_left = 32; bits_left && isdigit((unsigned char)*text); bits_left -= 8) {
        char *end;
        unsigned long long number = strtoull(text, &end, 0);
        if (*end != '.') {
            if (number >> bits_left || (*end && !isspace((unsigned char)*end))) return 0;
            if (address) address->s_addr = value | number;
            return 1;
        }
        if (number > 255) return 0;
        value |= number << (bits_left - 8);
        text = end + 1;
    }
    return 0;
}

in_addr_t inet_addr(const char *text) {
    struct in_addr address;
    return inet_aton(text, &address) ? address.s_addr : INADDR_NONE;
}

/* Exactly four decimal numbers, without leading zeros. */
static int parse_version_4(const char *text, uint8_t *bytes) {
    for (int index = 0; index < 4; index++) {
        size_t length = strspn(text, "0123456789");
        if (!length || length > 3 || (length > 1 && *text == '0') || atoi(text) > 255) return 0;
        bytes[index] = atoi(text);
        text += length;
        if (*text++ != (index < 3 ? '.' : 0)) return 0;
    }
    return 1;
}

static int parse_version_6(const char *text, uint8_t *bytes) {
    int count = 0, gap = -1; /* in bytes; `gap` is where `::` stands */
    if (text[0] == ':' && text[1] == ':') gap = 0, text += 2;
    while (*text) {
        unsigned value = 0, length = 0;
        while (digit_value(text[length]) < 16) value = 16 * value + digit_value(text[length++]);
        if (text[length] == '.') {
            if (count > 12 || !parse_version_4(text, bytes + count)) return 0;
            count += 4;
            break;
        }
        if (!length || length > 4 || count == 16) return 0;
        bytes[count++] = value >> 8;
        bytes[count++] = value;
        text += length;
        if (*text && (*text++ != ':' || !*text)) return 0;
        if (*text == ':' && gap < 0) gap = count, text++;
    }
    if (gap < 0 || count == 16) return gap < 0 && count == 16;
    memmove(bytes + 16 - (count - gap), bytes + gap, count - gap);
    memset(bytes + gap, 0, 16 - count);
    return 1;
}

int inet_pton(int family, const char *text, void *address) {
    uint8_t bytes[16];
    if (family != AF_INET && family != AF_INET6) {
        errno = EAFNOSUPPORT;
        return -1;
    }
    if (!(family == AF_INET ? parse_version_4 : parse_version_6)(text, bytes)) return 0;
    memcpy(address, bytes, family == AF_INET ? 4 : 16);
    return 1;
}

static void format_version_4(char *text, const uint8_t *bytes) {
    sprintf(text, "%d.%d.%d.%d", bytes[0], bytes[1], bytes[2], bytes[3]);
}

/* The first of the longest runs of two or more zeros becomes `::`. */
static void format_version_6(char *text, const uint8_t *bytes) {
    uint16_t groups[8];
    memcpy(groups, bytes, sizeof groups);
    int gap = -1, gap_length = 1;
    for (int index = 0, run = 0; index < 8; index++) {
        run = groups[index] ? 0 : run + 1;
        if (run > gap_length) gap = index + 1 - run, gap_length = run;
    }
    if (gap == 0 && (gap_length == 6 || (gap_length == 5 && groups[5] == 0xffff))) {
        format_version_4(stpcpy(text, gap_length == 6 ? "::" : "::ffff:"), bytes + 12);
        return;
    }
    for (int index = 0; index < 8; index += index == gap ? gap_length : 1) {
        if (index == gap) text = stpcpy(text, "::");
        else text += sprintf(text, index && text[-1] != ':' ? ":%x" : "%x", groups[index]);
    }
}

const char *inet_ntop(int family, const void *address, char *text, socklen_t size) {
    char whole[INET6_ADDRSTRLEN];
    if (family != AF_INET && family != AF_INET6) {
        errno = EAFNOSUPPORT;
        return 0;
    }
    (family == AF_INET ? format_version_4 : format_version_6)(whole, address);
    if (strlen(whole) < size) return strcpy(text, whole);
    errno = ENOSPC;
    return 0;
}

char *inet_ntoa(struct in_addr address) {
    static char shared[INET_ADDRSTRLEN];
    format_version_4(shared, (const uint8_t *)&address);
    return shared;
}
