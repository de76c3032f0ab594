// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/stage.h"

#include <string.h>

const char *stage_value(const char *word, const char *key)
{
	size_t length = strlen(key);

	return !strncmp(word, key, length) && word[length] == '=' ? word + length + 1 : NULL;
}

void stage_add_parameter(struct stage_parser *parser, uint16_t element, uint64_t value)
{
	*list_add(&parser->selector->parameters) =
		(struct parameter){ .element = element, .low = value };
}
