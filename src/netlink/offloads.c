// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "netlink/offloads.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/log.h"

#define MAX_FEATURE_WORDS 32
#define MAX_FEATURES (32 * MAX_FEATURE_WORDS)

/*
 * The kernel's names for the offloads, in the order of the OFFLOAD_ bits. They are looked up by
 * name because their feature numbers differ between kernel versions.
 */
static const char *const names[] = { "rx-lro", "rx-gro-hw", "rx-vlan-hw-parse" };

/* The argument of ETHTOOL_GFEATURES and of ETHTOOL_SFEATURES. */
struct features {
	uint32_t command, word_count;
	union {
		struct ethtool_get_features_block got[MAX_FEATURE_WORDS];
		struct ethtool_set_features_block set[MAX_FEATURE_WORDS];
	};
};

static int ask(uint32_t ifindex, void *command)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), result;
	struct ifreq request = { .ifr_data = command };

	if (fd < 0)
		return last_error();
	result = if_indextoname(ifindex, request.ifr_name) ? ioctl(fd, SIOCETHTOOL, &request) : -1;
	result = result < 0 ? last_error() : 0;
	close(fd);
	return result;
}

/* Returns the kernel's feature number for names[place], or -1 if it cannot be found. */
static int number_of(uint32_t ifindex, size_t place)
{
	static int numbers[ARRAY_SIZE(names)]; /* cached numbers plus 1, or 0 if unknown */
	struct ethtool_gstrings *list;

	if (numbers[place])
		return numbers[place] - 1;
	list = memory_zeroed(sizeof(*list) + (size_t)MAX_FEATURES * ETH_GSTRING_LEN);
	list->cmd = ETHTOOL_GSTRINGS;
	list->string_set = ETH_SS_FEATURES;
	if (!ask(ifindex, list))
		for (uint32_t i = 0; i < list->len && i < MAX_FEATURES; i++)
			if (!strcmp((char *)list->data + (size_t)i * ETH_GSTRING_LEN, names[place]))
				numbers[place] = (int)i + 1;
	free(list);
	return numbers[place] - 1;
}

unsigned int offloads_read(uint32_t ifindex)
{
	struct features features = { .command = ETHTOOL_GFEATURES,
				     .word_count = MAX_FEATURE_WORDS };
	unsigned int offloads = 0;

	if (ask(ifindex, &features))
		return 0;
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		int number = number_of(ifindex, i);

		if (number >= 0 && features.got[number / 32].active >> number % 32 & 1)
			offloads |= 1U << i;
	}
	return offloads;
}

void offloads_enable(uint32_t ifindex, unsigned int offloads)
{
	struct features features = { .command = ETHTOOL_GFEATURES };
	char name[IF_NAMESIZE];

	/* ETHTOOL_GFEATURES fills in `word_count`, which has to be exact for ETHTOOL_SFEATURES. */
	if (ask(ifindex, &features))
		return;
	features.command = ETHTOOL_SFEATURES;
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		int number = number_of(ifindex, i);

		if (number < 0 || !(offloads >> i & 1))
			continue;
		features.set[number / 32].valid |= 1U << number % 32;
		features.set[number / 32].requested |= 1U << number % 32;
	}
	ask(ifindex, &features);
	if (offloads & ~offloads_read(ifindex) && if_indextoname(ifindex, name))
		log_warning(
			"%s: cannot switch the receive offloads on again that XDP has switched off; use 'ethtool -K'",
			name);
}

struct link_mode link_mode_read(uint32_t ifindex)
{
	struct ethtool_cmd command = { .cmd = ETHTOOL_GSET };
	uint32_t speed;

	if (ask(ifindex, &command))
		return (struct link_mode){};
	speed = ethtool_cmd_speed(&command);
	return (struct link_mode){ .bits_per_second = speed == (uint32_t)SPEED_UNKNOWN
							      ? 0
							      : speed * UINT64_C(1000000),
				   .duplex = command.duplex == DUPLEX_FULL   ? LINK_FULL_DUPLEX
					     : command.duplex == DUPLEX_HALF ? LINK_HALF_DUPLEX
									     : 0 };
}
