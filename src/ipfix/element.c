// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "ipfix/element.h"

#include <strings.h>

#include "base/memory.h"

static const struct element registry[] = {
#include "registry.inc"
};

const struct element *element_get(uint16_t id)
{
	return id < ARRAY_SIZE(registry) && registry[id].name ? &registry[id] : NULL;
}

uint16_t element_find(const char *name)
{
	for (size_t id = 1; id < ARRAY_SIZE(registry); id++)
		if (registry[id].name && !strcasecmp(registry[id].name, name))
			return id;
	return 0;
}

uint16_t element_length(uint16_t id)
{
	const struct element *element = element_get(id);

	switch (element ? element->type : TYPE_OCTET_ARRAY) {
	case TYPE_UNSIGNED8:
	case TYPE_BOOLEAN:
		return 1;
	case TYPE_UNSIGNED16:
		return 2;
	case TYPE_UNSIGNED32:
	case TYPE_SIGNED32:
	case TYPE_DATE_TIME_SECONDS:
	case TYPE_IPV4_ADDRESS:
		return 4;
	case TYPE_MAC_ADDRESS:
		return 6;
	case TYPE_UNSIGNED64:
	case TYPE_FLOAT64:
	case TYPE_DATE_TIME_MILLISECONDS:
	case TYPE_DATE_TIME_MICROSECONDS:
	case TYPE_DATE_TIME_NANOSECONDS:
		return 8;
	case TYPE_IPV6_ADDRESS:
		return 16;
	case TYPE_UNSIGNED256:
		return 32;
	default:
		return IPFIX_VARIABLE_LENGTH;
	}
}
