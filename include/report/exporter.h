/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The Exporting Process, the same for live traffic and for a replay. It turns samples and the
 * catalog into records and gives them to every output. The caller owns the catalog, keeps the
 * totals in it fresh, and calls exporter_tick() when that is due.
 */
#pragma once

#include "report/output.h"
#include "report/packet.h"

struct domain;

struct outputs {
	struct output **items;
	size_t count;
};

/* Begin with a zeroed one, and set `live` and `profile`. */
struct exporter {
	struct outputs outputs, prepared;
	struct templates templates;
	struct layouts layouts;
	LIST(struct domain) domains;
	enum profile profile;
	bool live;
	uint64_t reports, report_limit;
	uint64_t announced; /* the catalog's revision */
	uint64_t stats_interval, template_interval, next_statistics, next_refresh;
};

/*
 * A configuration is taken on in two steps, so that something else may fail in between. Preparing
 * opens the outputs that are not open yet, and checks that the records of the metering settings
 * fit their messages; committing switches to them and closes the others.
 */
int exporter_prepare(struct exporter *exporter, const struct config *config,
		     const struct config *metering);
void exporter_commit(struct exporter *exporter, const struct config *config);
void exporter_abandon(struct exporter *exporter);
/* Logs each output's figures, and fails if one of them did. */
int exporter_close(struct exporter *exporter);

/* Sends the interpretations of the uses that are new or changed since the last call. */
void exporter_announce(struct exporter *exporter, const struct catalog *catalog);
void exporter_report(struct exporter *exporter, const struct use *use, const struct sample *sample,
		     const uint8_t *section);
void exporter_statistics(struct exporter *exporter, const struct use *use);
void exporter_flush(struct exporter *exporter);

/* When statistics or a refresh are next due, on the monotonic clock. */
uint64_t exporter_deadline(const struct exporter *exporter);
void exporter_tick(struct exporter *exporter, const struct catalog *catalog, uint64_t now);
/* True once --count is reached or the reader of an output has gone. */
bool exporter_is_done(const struct exporter *exporter);
