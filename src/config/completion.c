// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/completion.h"

#include <stdio.h>
#include <string.h>

#include "config/option.h"
#include "ipfix/element.h"
#include "selection/stage_types.h"
#include "transport/url.h"

static const char *const *none = (const char *const[]){ NULL };

static void print_words(const char *kind, const char *const *words)
{
	puts(kind);
	while (*words)
		puts(*words++);
}

static void print_all(const char *kind, const char *(*word_at)(size_t index))
{
	puts(kind);
	for (size_t i = 0; word_at(i); i++)
		puts(word_at(i));
}

static void print_elements(void)
{
	puts("list");
	for (int element = 1; element <= IE_LAST; element++)
		if (report_element_find(element, &(struct report_element){}))
			puts(element_get(element)->name);
}

static const struct option_spec *option_of_word(const char *word)
{
	if (!strncmp(word, "--", 2))
		return option_named(word + 2);
	/* Letters may be run together, as in -ni. Only the last one takes the next word. */
	for (const struct option_spec *option = option_specs; *word == '-' && option->name;
	     option++)
		if (option->letter == word[strlen(word) - 1])
			return option;
	return NULL;
}

void completion_print(const char *word)
{
	const struct option_spec *option = option_of_word(word);
	const char *value = option ? option->value_name : NULL;

	if (!strcmp(word, "-Q"))
		print_words("words", (const char *const[]){ "in", "out", "inout", NULL });
	else if (!value)
		puts("flag");
	else if (option->choices)
		print_words("words", option->choices);
	else if (!strcmp(value, "FILE") || !strcmp(value, "DIR"))
		puts(*value == 'F' ? "files" : "directories");
	else if (!strcmp(value, "IFACE") || !strcmp(value, "GLOB"))
		print_words("interfaces",
			    option == option_specs ? (const char *const[]){ "any", NULL } : none);
	else if (!strcmp(value, "SEQUENCE"))
		print_all("stages", stage_keyword);
	else if (!strcmp(value, "URL"))
		print_all("prefixes", url_prefix);
	else if (!strcmp(value, "KIND=PORT"))
		print_words("prefixes",
			    (const char *const[]){ "vxlan=", "geneve=", "gtpu=", NULL });
	else if (!strcmp(value, "A,B"))
		print_elements();
	else if (!strcmp(value, "EXPR"))
		print_words("words", (const char *const[]){ "and",     "arp",  "dst",  "ether",
							    "greater", "host", "icmp", "icmp6",
							    "ip",      "ip6",  "less", "net",
							    "not",     "or",   "port", "portrange",
							    "proto",   "src",  "tcp",  "udp",
							    "vlan",    NULL });
	else
		puts("words");
}
