/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* RFC 5473 at the collector: keeps a reader's Common Properties, and puts them into its records. */
#pragma once

#include "ipfix/reader_state.h"

/* In a reader's maps: a template's id, a commonPropertiesId, or an SCTP stream. */
struct domain_key {
	uint64_t id, domain;
};

/*
 * Learns from the record, or passes it on expanded, or drops it with a complaint. False if it
 * refers to properties that have not been defined yet.
 */
bool properties_take(struct reader *reader, const struct record *record);
/* Passes on a record whose properties never came. Some exporters use the id as a plain number. */
void properties_give_up(struct reader *reader, const struct record *record);
void properties_expire(struct reader *reader);
void properties_free(struct reader *reader);
