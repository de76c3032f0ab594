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

/*
 * Decodes the text's first UTF-8 character, and stores its code point in `*character`. Returns its
 * length in bytes, or 0 if it is ill-formed.
 */
static size_t read_character(const char *text, size_t length, unsigned int *character)
{
	static const unsigned int min[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;
	size_t count = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	unsigned int code = bytes[0] & (0x7f >> count);

	*character = bytes[0];
	if (bytes[0] < 0x80)
		return 1;
	if (bytes[0] < 0xc0 || bytes[0] > 0xf7 || count > length)
		return 0;
	for (size_t i = 1; i < count; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	if (code < min[count] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	*character = code;
	return count;
}

size_t text_character_length(const char *text, size_t length)
{
	return read_character(text, length, &(unsigned int){ 0 });
}

bool text_is_utf8(const char *text)
{
	size_t left = strlen(text), count = 1;

	for (; left && count; text += count, left -= count)
		count = text_character_length(text, left);
	return !left;
}

bool text_ends_with(const char *text, const char *end)
{
	return strlen(text) >= strlen(end) && !strcasecmp(text + strlen(text) - strlen(end), end);
}

/*
 * Returns true for characters that a terminal interprets as commands, that change the direction of
 * the text, that break the line, or that are invisible.
 */
static bool is_control(unsigned int code)
{
	static const unsigned int ranges[][2] = {
		{ 0x00, 0x1f },	    { 0x7f, 0x9f },	{ 0xad, 0xad },	      { 0x61c, 0x61c },
		{ 0x180e, 0x180e }, { 0x200b, 0x200f }, { 0x2028, 0x202e },   { 0x2060, 0x206f },
		{ 0xfeff, 0xfeff }, { 0xfff9, 0xfffb }, { 0xe0000, 0xe007f },
	};

	for (size_t i = 0; i < ARRAY_SIZE(ranges) && ranges[i][0] <= code; i++)
		if (code <= ranges[i][1])
			return true;
	return false;
}

const char *text_shell_quote(char *to, const char *text)
{
	bool plain = *text;
	char *end = to;

	for (const char *letter = text; *letter; letter++)
		plain &= isalnum((unsigned char)*letter) || strchr("_-.,:/@%+", *letter);
	end = stpcpy(end, plain ? "" : "'");
	for (; *text; text++)
		end = stpcpy(end, *text == '\'' ? "'\\''" : (char[]){ *text, '\0' });
	stpcpy(end, plain ? "" : "'");
	return to;
}

void text_escape(char *to, size_t size, const char *from, size_t length)
{
	size_t used = 0;

	for (size_t i = 0; i < length && used + sizeof("\\xNN") <= size;) {
		unsigned int code;
		size_t count = read_character(from + i, length - i, &code);

		if (!count || is_control(code)) {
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

/*
 * Returns the number of edits that turn one word into the other. An edit inserts, deletes or
 * replaces a character, or swaps two adjacent ones.
 */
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
