/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * Implements Common Properties (RFC 5473) for a reader. An exporter may send fields that many
 * records share only once, under a commonPropertiesId. This module stores those definitions, and
 * replaces the id in later records with the fields that it stands for.
 */
#pragma once

#include "ipfix/reader_state.h"

/*
 * The key of a reader's hash tables. Depending on the table, `id` is a Template ID, a
 * commonPropertiesId or an SCTP stream number. `domain` is the Observation Domain ID.
 */
struct domain_key {
	uint64_t id, domain;
};

/*
 * Processes one received record. A definition or withdrawal of Common Properties updates the
 * reader. Any other record is expanded and delivered to the reader's `take` callback, or is dropped
 * with a warning if it cannot be expanded. Returns false, having done nothing, if the record refers
 * to properties that have not been defined yet.
 */
bool properties_take(struct reader *reader, const struct record *record);
/*
 * Delivers a record unexpanded, because the properties that it refers to were never defined. It is
 * not dropped, since some exporters use commonPropertiesId as an ordinary number.
 */
void properties_give_up(struct reader *reader, const struct record *record);
/*
 * Expires the definitions that a datagram exporter has not refreshed within the lifetime, and
 * forgets the ids that were withdrawn or expired at least a lifetime ago.
 */
void properties_expire(struct reader *reader);
void properties_free(struct reader *reader);
