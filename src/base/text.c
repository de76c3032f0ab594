// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/text.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define LONGEST_WORD 64

bool text_append(char *buffer, size_t size, const char *format, ...)
{
	size_t used = strlen(buffer);
	va_list list;
	int length;

	va_start(list, format);
	length = vsnprintf(buffer + used, size - used, format, list);
	va_end(list);
	return length >= 0 && (size_t)length < size - used;
}

size_t text_character_length(const char *text, size_t length)
{
	static const unsigned int least[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t count = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	unsigned int code = bytes[0] & (0x7f >> count);

	if (bytes[0] < 0x80)
		return 1;
	if (bytes[0] < 0xc0 || bytes[0] > 0xf7 || count > length)
		return 0;
	for (size_t i = 1; i < count; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < least[count] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return count;
}

/* C0 and C1 controls, which a terminal would act on. */
static bool is_control(const unsigned char *bytes)
{
	return bytes[0] < 0x20 || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0);
}

void text_escape(char *to, size_t size, const char *from, size_t length)
{
	size_t used = 0;

	for (size_t i = 0; i < length && used + sizeof("\\xNN") <= size;) {
		size_t count = text_character_length(from + i, length - i);

		if (!count || is_control((const unsigned char *)from + i)) {
			used += sprintf(to + used, "\\x%02x", (unsigned char)from[i++]);
			continue;
		}
		memcpy(to + used, from + i, count);
		used += count;
		i += count;
	}
	to[used] = '\0';
}

char *text_trim(char *text)
{
	size_t length = strlen(text);

	while (length && isspace((unsigned char)text[length - 1]))
		text[--length] = '\0';
	return text + strspn(text, " \t\r\n\v\f");
}

/* Edits that turn one word into the other; swapping two neighbours is one. */
static size_t edit_distance(const char *a, const char *b)
{
	size_t rows = strlen(a), columns = strlen(b);
	unsigned char cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {};

	if (rows > LONGEST_WORD || columns > LONGEST_WORD)
		return LONGEST_WORD;
	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			int best = (int)MAX(i, j);

			if (i && j)
				best = MIN(MIN(cost[i - 1][j], cost[i][j - 1]) + 1,
					   cost[i - 1][j - 1] +
						   !!strncasecmp(a + i - 1, b + j - 1, 1));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[rows][columns];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
	size_t distance = edit_distance(suggestion->word, name);

	if (distance > MAX(1, strlen(suggestion->word) / 3))
		return;
	if (!suggestion->best || distance < suggestion->distance) {
		suggestion->best = name;
		suggestion->distance = distance;
	}
}

const char *suggestion_hint(struct suggestion *suggestion, const char *fallback)
{
	if (!suggestion->best)
		return fallback;
	snprintf(suggestion->hint, sizeof(suggestion->hint), "did you mean '%s'?",
		 suggestion->best);
	return suggestion->hint;
}
