// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/filter_names.h"

#include <ctype.h>
#include <netdb.h>
#include <pcap/pcap.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

#define WORD_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789-_.:"
#define SPACE " \t\r\n"

/* What the qualifiers so far say about the next identifier. They carry over `and` and `or`. */
struct qualifiers {
	bool is_host, follows_qualifier;
	int family; /* AF_PACKET after `ether` */
};

/* In the place of a port, libpcap's grammar takes any identifier and no keyword. */
static bool is_keyword(const char *word)
{
	pcap_t *pcap = memory_checked(pcap_open_dead(DLT_EN10MB, 1));
	char *expression = string_format("port %s", word);
	struct bpf_program program = {};
	bool is_refused = pcap_compile(pcap, &program, expression, false, PCAP_NETMASK_UNKNOWN) &&
			  strstr(pcap_geterr(pcap), "syntax error");

	pcap_freecode(&program);
	pcap_close(pcap);
	free(expression);
	return is_refused;
}

static bool is_one_of(const char *word, const char *const *words)
{
	while (*words && strcmp(word, *words) != 0)
		words++;
	return *words;
}

static void note_keyword(struct qualifiers *qualifiers, const char *word)
{
	if (is_one_of(word, (const char *[]){ "and", "or", "not", NULL }))
		return;
	if (!qualifiers->follows_qualifier)
		qualifiers->family = AF_UNSPEC;
	if (is_one_of(word, (const char *[]){ "ip", "arp", "rarp", NULL }))
		qualifiers->family = AF_INET;
	if (!strcmp(word, "ip6"))
		qualifiers->family = AF_INET6;
	if (is_one_of(word, (const char *[]){ "ether", "link", "wlan", NULL }))
		qualifiers->family = AF_PACKET;
	qualifiers->is_host = is_one_of(word, (const char *[]){ "host", "src", "dst", NULL });
}

/* Writes the addresses of a name, and returns false if it has none. */
static bool put_addresses(FILE *to, const char *name, int family)
{
	struct addrinfo hints = { .ai_family = family, .ai_socktype = SOCK_STREAM }, *first;

	if (getaddrinfo(name, NULL, &hints, &first))
		return false;
	fputs(first->ai_next ? "(" : "", to);
	for (const struct addrinfo *entry = first; entry; entry = entry->ai_next) {
		char text[NI_MAXHOST] = "";

		getnameinfo(entry->ai_addr, entry->ai_addrlen, text, sizeof(text), NULL, 0,
			    NI_NUMERICHOST);
		fprintf(to, "%s%.*s", entry == first ? "" : " or ", (int)strcspn(text, "%"), text);
	}
	fputs(first->ai_next ? ")" : "", to);
	freeaddrinfo(first);
	return true;
}

static void put_word(FILE *to, const char *word, struct qualifiers *qualifiers)
{
	bool is_name = !strchr(word, ':') && word[strspn(word, "0123456789.-")] &&
		       strncmp(word, "0x", 2) != 0;
	bool is_qualifier = is_name && is_keyword(word);

	if (is_qualifier)
		note_keyword(qualifiers, word);
	qualifiers->follows_qualifier =
		is_qualifier && !is_one_of(word, (const char *[]){ "and", "or", NULL });
	if (!is_name || is_qualifier || !qualifiers->is_host || qualifiers->family == AF_PACKET ||
	    !put_addresses(to, word, qualifiers->family))
		fputs(word, to);
}

char *filter_resolve_names(const char *expression)
{
	struct qualifiers qualifiers = {};
	char *resolved = NULL;
	size_t size;
	FILE *to = memory_checked(open_memstream(&resolved, &size));

	for (const char *at = expression + strspn(expression, SPACE); *at;) {
		size_t length = strspn(at, WORD_CHARACTERS), space = strspn(at, SPACE);
		char *word = memory_checked(strndup(at, length));

		if (length)
			put_word(to, word, &qualifiers);
		else if (!space || at[space])
			fputc(space ? ' ' : *at, to);
		at += length ?: space ?: 1;
		free(word);
	}
	fclose(to);
	return resolved;
}
