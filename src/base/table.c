// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/table.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"

#define CELL_SIZE 4200
#define MAX_COLUMNS 32

static void append_scalar(char cell[CELL_SIZE], const json_t *value)
{
	if (json_is_integer(value))
		text_append(cell, CELL_SIZE, "%lld", json_integer_value(value));
	else if (json_is_real(value))
		text_append(cell, CELL_SIZE, "%.6g", json_real_value(value));
	else if (json_is_boolean(value))
		text_append(cell, CELL_SIZE, "%s", json_is_true(value) ? "yes" : "no");
	else
		text_append(cell, CELL_SIZE, "%s", json_string_value(value) ?: "-");
}

/* Formats one cell and returns it. Row 0 is the heading, and row 1 is the first object. */
static const char *cell_text(const json_t *rows, size_t row, const char *key, char cell[CELL_SIZE])
{
	const json_t *value = json_object_get(json_array_get(rows, row - 1), key);

	*cell = '\0';
	if (!row) {
		text_append(cell, CELL_SIZE, "%s", key);
		for (char *letter = cell; *letter; letter++)
			*letter = (char)toupper((unsigned char)*letter);
	} else if (!json_is_array(value)) {
		append_scalar(cell, value);
	}
	for (size_t i = 0; i < json_array_size(value); i++) {
		text_append(cell, CELL_SIZE, "%s", i ? "," : "");
		append_scalar(cell, json_array_get(value, i));
	}
	return cell;
}

void table_print(const json_t *rows, const char *const *keys)
{
	size_t count = json_array_size(rows), widths[MAX_COLUMNS] = {};
	char cell[CELL_SIZE];

	if (!count)
		return;
	for (size_t row = 0; row <= count; row++)
		for (size_t i = 0; keys[i]; i++)
			widths[i] = MAX(widths[i], strlen(cell_text(rows, row, keys[i], cell)));
	putchar('\n');
	for (size_t row = 0; row <= count; row++) {
		for (size_t i = 0; keys[i]; i++) {
			bool right =
				json_is_number(json_object_get(json_array_get(rows, 0), keys[i]));
			int width = right ? (int)widths[i] : keys[i + 1] ? -(int)widths[i] : 0;

			printf("%*s%s", width, cell_text(rows, row, keys[i], cell),
			       keys[i + 1] ? "  " : "\n");
		}
	}
}
