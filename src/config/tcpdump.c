// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/tcpdump.h"

#include <string.h>

#include "base/log.h"

#define DECODE "for tcpdump's own decoding, add -w - and pipe that to 'tcpdump -r -'"

static const struct {
	const char *letters, *remedy;
} remedies[] = {
	{ .letters = "AStvxX", .remedy = "--format json prints more of each packet; " DECODE },
	{ .letters = "B", .remedy = "--ring-size sets the size of the kernel's buffer" },
	{ .letters = "C",
	  .remedy = "--rotate-size begins a new file by size, as in --rotate-size 100M" },
	{ .letters = "D", .remedy = "'ip link' lists the interfaces, and -i any takes them all" },
	{ .letters = "F",
	  .remedy = "--config reads a file, whose key 'filter' holds the expression" },
	{ .letters = "G",
	  .remedy = "--rotate-interval begins a new file by time, as in --rotate-interval 1h" },
	{ .letters = "W", .remedy = "--rotate-keep limits the number of files" },
	{ .letters = "z", .remedy = "a file whose name ends in .gz is compressed" },
};

const char *tcpdump_remedy(int letter)
{
	for (size_t i = 0; letter && i < ARRAY_SIZE(remedies); i++)
		if (strchr(remedies[i].letters, letter))
			return remedies[i].remedy;
	return NULL;
}

int tcpdump_check_export(const char *value, bool is_in_same_word, bool has_expression)
{
	bool is_options = !value || (*value == '-' && value[1]) ||
			  (is_in_same_word && !value[strspn(value, "AilnNqrStvwxX")]);

	if (!is_options && (strpbrk(value, ".:") || !(has_expression || strchr(value, ' '))))
		return 0;
	return invalid(
		"-e is --export in psamp, and needs a URL like udp://collector; --format json prints each frame's bytes, and " DECODE
		" with -e");
}
