/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
#pragma once

#include "decode/interpretations.h"

struct talker_key {
	const struct remote_sequence *sequence;
	__u64 address[2], ipv6;
};

struct talker {
	struct talker_key key;
	double packets, octets, unscaled_packets, unscaled_octets;
};

struct talkers {
	struct hashmap all;
	bool has_pruned;
};

#define TALKERS_EMPTY ((struct talkers){ .all = HASHMAP_OF(struct talker_key) })

struct talker *talkers_get(struct talkers *talkers, const struct talker_key *key);
void **talkers_sorted(const struct talkers *talkers);
