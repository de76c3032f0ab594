/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Remembers which pod, Service or node of a Kubernetes cluster had an address at which time. Each
 * of those is a holder of the address. A holder that has ended is kept for an hour, for late
 * reports.
 */
#pragma once

#include "base/hashmap.h"
#include "base/inet.h"
#include "base/memory.h"

#define MAX_HOLDERS 1000000
#define HOLDER_ADDRESSES 4
#define LONGEST_NAMESPACE 63
#define LONGEST_NAME 253
#define HOLDER_LABEL_SIZE 1300

struct ip_address {
	__u64 words[2]; /* as in struct fields */
	uint32_t family; /* HAS_IPV4 or HAS_IPV6 */
};

#define IP_ADDRESS_KEY_BYTES (offsetof(struct ip_address, family) + sizeof(uint32_t))

enum holder_kind { HOLDER_POD, HOLDER_SERVICE, HOLDER_NODE, HOLDER_KINDS };

/* Times are in nanoseconds since the Unix epoch. */
struct holder {
	uint64_t id; /* It is made from the object's uid. */
	enum holder_kind kind;
	unsigned int listing; /* the number of the latest list in or after which it was seen */
	uint64_t since, until; /* `until` is UINT64_MAX until it has ended. */
	uint64_t listed_as_ended; /* This may be long after `until`, as for a finished Job. */
	bool is_terminating;
	bool is_end_uncertain; /* It ended at some time before `until`. */
	uint8_t address_count;
	/* The table has escaped its copies of these. Each is empty if it does not apply. */
	const char *namespace, *name, *workload;
	struct ip_address *addresses;
};

/* It owns its holders. */
struct address_names {
	struct hashmap present; /* struct holder, by id */
	struct hashmap by_address;
	LIST(struct holder *) ended; /* in the order in which they were ended */
	bool has_overflowed;
};

extern const char *const holder_kind_names[HOLDER_KINDS];

/* Returns false if the text is NULL or no address. */
bool ip_address_parse(struct ip_address *address, const char *text);

void address_names_init(struct address_names *names);
void address_names_free(struct address_names *names);
/*
 * Copies the holder, or updates the one with its id. If that has other addresses, it ends `now`. So
 * a holder without addresses is one that has been deleted.
 */
void address_names_put(struct address_names *names, const struct holder *holder, uint64_t now);
/* Ends the holders of this kind that have another `listing`. */
void address_names_end_unlisted(struct address_names *names, enum holder_kind kind,
				unsigned int listing, uint64_t now);

/* Returns the holder of the address at that time, or NULL. It is valid until the table changes. */
const struct holder *address_names_find(const struct address_names *names, const __u64 address[2],
					bool is_ipv6, uint64_t time_ns);
/* Writes a label like "shop/web-0", "service/shop/web" or "node/node-1", and returns it. */
const char *holder_label(const struct holder *holder, char label[HOLDER_LABEL_SIZE]);
