// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/as_table.h"

#include <ctype.h>
#include <string.h>

#include "base/file.h"
#include "base/inet.h"
#include "base/log.h"
#include "base/value.h"

#define MAX_FILE_BYTES (256 << 20)
#define LINES_BETWEEN_CALLS 8192
#define SEPARATORS " \t,;|\"'{}\xc2\xa0"
#define MAX_NESTING 129
#define COLUMNS 4
#define HAS_THOUSANDS "its AS number seems to have a thousands separator"

struct prefix {
	uint128_t first;
	uint32_t as, line;
	uint8_t version, length;
};

struct prefixes {
	struct prefix *items;
	size_t count;
	/*
	 * The first line with an AS like 64,500, which may be a set or one number. It is 0 if none.
	 */
	uint32_t first_ambiguous_line;
	bool has_long_as; /* A line has an AS of four digits or more, without a separator. */
};

static unsigned int address_bits(uint8_t version)
{
	return version == 4 ? 32 : 128;
}

static uint128_t last_address(const struct prefix *prefix)
{
	unsigned int free_bits = address_bits(prefix->version) - prefix->length;

	return free_bits ? prefix->first | ~(uint128_t)0 >> (128 - free_bits) : prefix->first;
}

/*
 * Parses 64500, AS64500 or AS1.10, but not 64.500, whose dot may separate thousands. CAIDA joins
 * several origins with _, and of those the first counts. Returns false if the text is not an AS.
 */
static bool read_as(char *text, uint32_t *as)
{
	char *high = strsep(&text, "_"), *low = NULL;
	uint64_t numbers[2] = {};

	if (!strncasecmp(high, "as", 2)) {
		low = high += 2;
		strsep(&low, ".");
	}
	if (!value_is_number(high, &numbers[0]) || (low && !value_is_number(low, &numbers[1])) ||
	    numbers[0] > (low ? UINT16_MAX : UINT32_MAX) || numbers[1] > UINT16_MAX)
		return false;
	*as = low ? numbers[0] << 16 | numbers[1] : numbers[0];
	return true;
}

static bool looks_like_thousands(const char *as, const char *next)
{
	return as && next && strlen(as + strspn(as, "ASas")) <= 3 && strlen(next) == 3 &&
	       strspn(next, "0123456789") == 3;
}

/*
 * Parses PREFIX/LENGTH AS, or CAIDA's PREFIX LENGTH AS, and ignores what follows the AS. Returns
 * what is wrong with the line, or NULL.
 *
 * CAIDA writes an AS set with bare commas, so if `may_be_set` is true, 64,500 may be a set or one
 * number. as_table_read() takes it for a set only if the file has a long AS number without a
 * separator.
 */
static const char *read_columns(char *columns[COLUMNS], struct prefix *prefix, struct prefixes *all,
				bool may_be_set)
{
	char *length = columns[0], *as = columns[1];
	uint32_t family = inet_parse(strsep(&length, "/"), &prefix->first);
	uint64_t number;

	if (!family)
		return "it does not begin with a prefix";
	prefix->version = family == HAS_IPV4 ? 4 : 6;
	number = address_bits(prefix->version);
	if (!length && columns[2] && isdigit((unsigned char)*as)) {
		length = columns[1];
		as = columns[2];
	}
	if (looks_like_thousands(as, columns[as == columns[1] ? 2 : 3])) {
		if (as == columns[1] || !may_be_set)
			return HAS_THOUSANDS;
		all->first_ambiguous_line = all->first_ambiguous_line ?: prefix->line;
	}
	all->has_long_as |= as && strspn(as, "0123456789") > 3;
	if (length && (!value_is_number(length, &number) || number > address_bits(prefix->version)))
		return "the prefix's length is not one that its family has";
	prefix->length = number;
	prefix->first &= ~last_address(
		&(struct prefix){ .version = prefix->version, .length = prefix->length });
	return as && read_as(as, &prefix->as) ? NULL : "it has no AS number from 0 to 4294967295";
}

/* A header line names the columns, so it has no word that looks like a number or an address. */
static bool is_header(char *const columns[3])
{
	for (size_t i = 0; i < 3 && columns[i]; i++)
		if (isdigit((unsigned char)*columns[i]) || strchr(columns[i], ':'))
			return false;
	return true;
}

static int read_line(struct prefixes *prefixes, char *line, const char *path, uint32_t number)
{
	char *columns[COLUMNS] = {}, *rest = NULL;
	const char *problem, *last;
	bool may_be_set;

	line[strcspn(line, "#")] = '\0';
	last = strrchr(line, '\t');
	may_be_set = last && strchr(last, ',') && !last[1 + strspn(last + 1, "0123456789,_")];
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		columns[i] = strtok_r(i ? NULL : line, SEPARATORS, &rest);
	if (!columns[0] || (!prefixes->count && is_header(columns)))
		return 0;
	if (prefixes->count == MAX_PREFIXES)
		return invalid("%s:%u: the limit is %d prefixes; aggregate some", path, number,
			       MAX_PREFIXES);
	list_add(prefixes)->line = number;
	problem =
		read_columns(columns, &prefixes->items[prefixes->count - 1], prefixes, may_be_set);
	return problem ? invalid("%s:%u: %s; write lines like '192.0.2.0/24 64500'", path, number,
				 problem)
		       : 0;
}

/*
 * Sorts each prefix before those that it contains. Of two lines for the same prefix the first
 * counts, so it is sorted last, where flatten() takes it for the innermost.
 */
static int compare_prefixes(const void *a, const void *b)
{
	const struct prefix *first = a, *second = b;

	return COMPARE(first->version, second->version) ?: COMPARE(first->first, second->first)
		?: COMPARE(first->length, second->length) ?: COMPARE(second->line, first->line);
}

/*
 * Appends a span, which replaces the last one if both start at the same address. A span with the
 * same AS as the one before it is merged into that.
 */
static void begin_span(struct as_table *table, uint8_t version, uint128_t start, uint32_t as)
{
	struct as_span span = { .start = { start >> 64, start }, .as = as, .version = version };
	const struct as_span *last = table->count ? &table->items[table->count - 1] : NULL;

	if (last && last->version == version &&
	    !memcmp(last->start, span.start, sizeof(span.start)))
		last = --table->count ? last - 1 : NULL;
	if (!last || last->version != version || last->as != as)
		*list_add(table) = span;
}

/*
 * Turns the sorted prefixes of one IP version into spans. It walks through the addresses in
 * ascending order, and keeps the prefixes that contain the current one on a stack. The bottom of
 * the stack covers all addresses, with AS 0.
 */
static void flatten(struct as_table *table, const struct prefixes *prefixes, uint8_t version)
{
	struct prefix stack[MAX_NESTING + 1] = { { .version = version } }, *top = stack;

	begin_span(table, version, 0, 0);
	for (size_t i = 0; i <= prefixes->count; i++) {
		const struct prefix *next = i < prefixes->count ? &prefixes->items[i] : NULL;

		if (next && next->version != version)
			continue;
		for (; top > stack && (!next || last_address(top) < next->first); top--)
			if (last_address(top) < last_address(stack))
				begin_span(table, version, last_address(top) + 1, top[-1].as);
		if (!next)
			break;
		top += top == stack || top->length != next->length;
		*top = *next;
		begin_span(table, version, next->first, next->as);
	}
}

int as_table_read(struct as_table *table, const char *path, void (*on_progress)(void *context),
		  void *context)
{
	struct prefixes prefixes = {};
	char *text = NULL;
	int err = file_read_text(path, MAX_FILE_BYTES, &text);
	uint32_t number = 0;

	*table = (struct as_table){};
	for (char *line = text, *next; !err && *line; line = next) {
		char *end = line + strcspn(line, "\r\n");

		next = end + (*end != '\0') + !strncmp(end, "\r\n", 2);
		*end = '\0';
		err = read_line(&prefixes, line, path, ++number);
		if (on_progress && !(number % LINES_BETWEEN_CALLS))
			on_progress(context);
	}
	free(text);
	if (!err && prefixes.first_ambiguous_line && !prefixes.has_long_as)
		err = invalid("%s:%u: " HAS_THOUSANDS "; write lines like '192.0.2.0/24 64500'",
			      path, prefixes.first_ambiguous_line);
	if (!err && !prefixes.count)
		err = invalid("%s has no prefix; write lines like '192.0.2.0/24 64500'", path);
	if (!err) {
		list_sort(&prefixes, compare_prefixes);
		flatten(table, &prefixes, 4);
		flatten(table, &prefixes, 6);
	}
	free(prefixes.items);
	return err;
}
