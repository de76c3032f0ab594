// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "selection/notation.h"

#include <ctype.h>
#include <netinet/ether.h>
#include <stdlib.h>
#include <string.h>

#include "base/bytes.h"
#include "base/log.h"
#include "base/text.h"
#include "base/value.h"
#include "selection/drop_reason.h"

#define ALTIFNAMSIZ 128 /* from <linux/if.h>, which conflicts with <net/if.h> */

struct name {
	const char *name;
	uint16_t value;
};

static const struct name protocols[] = {
	{ "icmp", 1 },
	{ "igmp", 2 },
	{ "ipip", 4 },
	{ "tcp", 6 },
	{ "udp", 17 },
	{ "ipv6", 41 },
	{ "rsvp", 46 },
	{ "gre", 47 },
	{ "esp", 50 },
	{ "ah", 51 },
	{ "icmpv6", 58 },
	{ "icmp6", 58 },
	{ "ipv6-icmp", 58 },
	{ "ospf", 89 },
	{ "pim", 103 },
	{ "vrrp", 112 },
	{ "l2tp", 115 },
	{ "sctp", 132 },
	{},
};

static const struct name ethertypes[] = {
	{ "ipv4", 0x0800 }, { "ip", 0x0800 },	 { "arp", 0x0806 },  { "ipv6", 0x86dd },
	{ "mpls", 0x8847 }, { "pppoe", 0x8864 }, { "lldp", 0x88cc }, {},
};

static const struct name code_points[] = {
	{ "ef", 46 },	{ "cs0", 0 },
	{ "cs1", 8 },	{ "cs2", 16 },
	{ "cs3", 24 },	{ "cs4", 32 },
	{ "cs5", 40 },	{ "cs6", 48 },
	{ "cs7", 56 },	{ "af11", 10 },
	{ "af12", 12 }, { "af13", 14 },
	{ "af21", 18 }, { "af22", 20 },
	{ "af23", 22 }, { "af31", 26 },
	{ "af32", 28 }, { "af33", 30 },
	{ "af41", 34 }, { "af42", 36 },
	{ "af43", 38 }, {},
};

static const struct name tcp_flags[] = {
	{ "syn", 0x02 }, { "ack", 0x10 }, { "fin", 0x01 },
	{ "rst", 0x04 }, { "psh", 0x08 }, { "urg", 0x20 },
	{ "ece", 0x40 }, { "cwr", 0x80 }, {},
};

const char *notation_protocol_name(uint8_t protocol)
{
	const struct name *known = protocols;

	while (known->name && known->value != protocol)
		known++;
	return known->name;
}

/* Returns the value that the name stands for, or a negative errno. */
static int parse_name(const struct name *names, const char *text)
{
	struct suggestion suggestion = { .word = text };
	char fallback[64] = "";

	for (const struct name *known = names; known->name; known++) {
		if (!strcmp(known->name, text))
			return known->value;
		suggestion_offer(&suggestion, known->name);
	}
	text_append(fallback, sizeof(fallback), "use a number, or a name like %s", names->name);
	return invalid("'%.64s' is not known; %s", text, suggestion_hint(&suggestion, fallback));
}

/* Parses a number, a range, or one of `names`, which may be NULL. */
static int parse_number(const char *text, const struct name *names, struct interval *interval)
{
	uint64_t low = 0, high = 0;
	int err;

	if (names && isalpha((unsigned char)*text)) {
		err = parse_name(names, text);
		low = high = err;
	} else {
		err = value_range(text, interval->mask, &low, &high);
	}
	interval->low = low;
	interval->high = high;
	return err < 0 ? err : 0;
}

/* Parses a number, or the names of TCP flags joined by +. */
static int parse_flag_set(char *text, uint64_t max, uint64_t *flags)
{
	if (!isalpha((unsigned char)*text))
		return value_number(text, 0, max, flags);
	for (*flags = 0; text;) {
		int flag = parse_name(tcp_flags, strsep(&text, "+"));

		if (flag < 0)
			return flag;
		*flags |= flag;
	}
	return 0;
}

/*
 * Names alone ask for those flags to be set, whatever the others are. FLAGS/MASK asks that, of the
 * flags in MASK, exactly those in FLAGS are set. A number or a range is compared with all flags.
 */
static int parse_tcp_flags(char *text, struct interval *interval)
{
	char *mask = text, *value = strsep(&mask, "/");
	uint64_t flags;
	int err;

	if (!mask && !isalpha((unsigned char)*value))
		return parse_number(value, NULL, interval);
	err = parse_flag_set(value, interval->mask, &flags);
	if (err)
		return err;
	interval->low = interval->high = flags;
	if (mask)
		err = parse_flag_set(mask, interval->mask, &interval->mask);
	else
		interval->mask = flags;
	if (!err && flags & ~interval->mask)
		return invalid("the flags before the / are not all in the mask after it; add them");
	return err;
}

/* Parses TYPE, a range of types, or TYPE/CODE. */
static int parse_icmp(char *text, struct interval *interval)
{
	char *code = text, *type = strsep(&code, "/");
	uint64_t first_type = 0, last_type = 0, first_code = 0, last_code = UINT8_MAX;
	int err = value_range(type, UINT8_MAX, &first_type, &last_type);

	if (!err && code && first_type != last_type)
		return invalid("a code goes with one type; write it like 3/1");
	if (!err && code)
		err = value_range(code, UINT8_MAX, &first_code, &last_code);
	interval->low = first_type << 8 | first_code;
	interval->high = last_type << 8 | last_code;
	return err;
}

static int parse_mac(char *text, struct interval *interval)
{
	struct ether_addr mac;
	const char *last;

	for (char *dash = strchr(text, '-'); dash; dash = strchr(dash, '-'))
		*dash = ':';
	/* ether_aton_r() ignores what follows the sixth byte. */
	last = *text ? text : NULL;
	for (int i = 0; i < 5 && last; i++)
		last = strchr(last + 1, ':');
	if (!last || strlen(last) > 3 || !ether_aton_r(text, &mac))
		return invalid("'%.64s' is not a MAC address; write it like 02:00:5e:10:00:01",
			       text);
	interval->low = interval->high = get_be(mac.ether_addr_octet, ETH_ALEN);
	return 0;
}

/* Parses an address, a prefix or a range. It changes `text`, so messages quote `original`. */
static int parse_address(char *text, const char *original, struct interval *interval)
{
	size_t first_length = strcspn(text, "/-");
	char separator = text[first_length];
	const char *second = text + first_length + 1;
	uint64_t width, prefix;
	uint128_t host_bits;
	int err;

	text[first_length] = '\0';
	interval->family = inet_parse(text, &interval->low);
	interval->high = interval->low;
	if (!interval->family ||
	    (separator == '-' && inet_parse(second, &interval->high) != interval->family))
		return invalid(
			"'%.96s' is not an address, prefix or range; write it like 192.0.2.1 or 2001:db8::/32",
			original);
	if (interval->low > interval->high)
		return invalid("the range '%.96s' runs backwards; put the lower end first",
			       original);
	if (separator != '/')
		return 0;

	width = interval->family == HAS_IPV4 ? 32 : 128;
	err = value_number(second, 0, width, &prefix);
	if (err)
		return err;
	host_bits = prefix == width ? 0 : ~(uint128_t)0 >> (128 - width + prefix);
	interval->low &= ~host_bits;
	interval->high |= host_bits;
	return 0;
}

bool notation_is_name(const char *text)
{
	return text[strspn(text, "0123456789-")];
}

/*
 * Parses an index, a range of indexes, or the NAME:INDEX that composite_bind() writes. A name
 * without an index is taken as index 0, which matches nothing.
 */
static int parse_interface(char *text, struct interval *interval)
{
	const char *name = strsep(&text, ":");
	bool printable = strlen(name) < ALTIFNAMSIZ;

	for (const char *letter = name; *letter; letter++)
		printable &= isascii((unsigned char)*letter) && isgraph((unsigned char)*letter);
	if (!printable)
		return invalid("'%.64s' cannot name an interface here; give its index", name);
	return parse_number(text ?: notation_is_name(name) ? "0" : name, NULL, interval);
}

/* The names are in the order of enum route or enum rpf, which both begin at 1. */
static int parse_choice(const char *text, const char *const *names, struct interval *interval)
{
	int choice = value_choice(text, names);

	interval->low = interval->high = choice + 1;
	return choice < 0 ? choice : 0;
}

/* Parses an AS number or a range of them. Each number may have the prefix "as". */
static int parse_as(char *text, struct interval *interval)
{
	for (char *number = text; number; number = strchr(number + 1, '-')) {
		number += *number == '-';
		if (!strncmp(number, "as", 2) && isdigit((unsigned char)number[2]))
			memmove(number, number + 2, strlen(number + 2) + 1);
		if (!*number)
			break;
	}
	return parse_number(text, NULL, interval);
}

static int parse_drop(const char *text, struct interval *interval)
{
	uint64_t value = 0;
	int err = drop_reason_parse(text, &value, &interval->mask);

	interval->low = interval->high = value;
	return err;
}

static int parse(const struct property *property, char *copy, const char *text,
		 struct interval *interval)
{
	switch (property->notation) {
	case NOTATION_ADDRESS:
		return parse_address(copy, text, interval);
	case NOTATION_MAC:
		return parse_mac(copy, interval);
	case NOTATION_PROTOCOL:
		return parse_number(text, protocols, interval);
	case NOTATION_ETHERTYPE:
		return parse_number(text, ethertypes, interval);
	case NOTATION_DSCP:
		return parse_number(text, code_points, interval);
	case NOTATION_TCP_FLAGS:
		return parse_tcp_flags(copy, interval);
	case NOTATION_ICMP:
		return parse_icmp(copy, interval);
	case NOTATION_INTERFACE:
		return parse_interface(copy, interval);
	case NOTATION_ROUTE:
		return parse_choice(text, (const char *[]){ "none", "local", "forward", NULL },
				    interval);
	case NOTATION_RPF:
		return parse_choice(text, (const char *[]){ "fail", "pass", NULL }, interval);
	case NOTATION_AS:
		return parse_as(copy, interval);
	case NOTATION_DROP:
		return parse_drop(text, interval);
	default:
		return parse_number(text, NULL, interval);
	}
}

int notation_parse(const struct property *property, const char *text, struct interval *interval)
{
	char *copy = string_copy(text);
	int err;

	*interval = (struct interval){};
	if (property->notation != NOTATION_ADDRESS)
		interval->mask = UINT64_MAX >> (64 - property->bits);
	err = parse(property, copy, text, interval);
	free(copy);
	if (!err && interval->family &&
	    !(property->needs & property_family(property, HAS_IP | interval->family)))
		return invalid("'%.96s' is of the other IP version; src, dst and nexthop take both",
			       text);
	return err;
}
