/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/* The configuration: defaults, then the YAML file, then the command line. */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "report/report_spec.h"
#include "selection/plan.h"
#include "transport/tls.h"

#define MAX_GROUPS 64
#define MAX_EXPORTS 16

enum print_format { PRINT_TEXT, PRINT_JSON, PRINT_PCAP };

enum command {
	COMMAND_RUN = 1 << 0,
	COMMAND_ATTACH = 1 << 1,
	COMMAND_EXPORT = 1 << 2,
	COMMAND_DETACH = 1 << 3,
	COMMAND_STATUS = 1 << 4,
	COMMAND_REPLAY = 1 << 5,
	COMMAND_CHECK = 1 << 6,
	COMMAND_COLLECT = 1 << 7,
	COMMAND_TRACE = 1 << 8,
};

/* Whom an option concerns. An instance stores the first two kinds. */
enum scope {
	SCOPE_SELECTION = 1 << 0,
	SCOPE_REPORT = 1 << 1, /* An exporter may override these. */
	SCOPE_EXPORT = 1 << 2,
	SCOPE_PROCESS = 1 << 3,
	SCOPE_COLLECTING = 1 << 4,
};

/* Interfaces, and what to do on them. */
struct group {
	struct strings interfaces, select;
	int direction, hook;
	bool has_direction; /* Otherwise `direction` is only the default. */
	uint64_t given; /* a bit for each option that was set, by its place in the table */
};

struct config {
	struct group top; /* Its `given` covers the options below too. */
	LIST(struct group) observe;
	struct strings exclude, export, files, fields, common;
	bool ordered, headers_only, json, help, summary, with_origin, kubernetes, quiet;
	int section, profile, format;
	uint64_t snaplen, domain, ring_size, message_size, count, seed;
	uint64_t max_delay, stats_interval, template_interval, reconnect;
	uint64_t rate_limit, queue_size, max_queue_delay, rotate_size, rotate_interval;
	uint64_t template_lifetime, max_sessions, max_state, window;
	struct tls_settings tls;
	bool has_seed;
	bool keeps_as_table; /* The instance's stays, and the file is not read. */
	/* Nobody is there to mend an error, so psamp waits for interfaces and goes on in new files.
	 */
	bool unattended;
	bool replaces_exporter; /* whose files have content */
	char *metrics, *as_table, *name, *pin_dir, *path;
	char *directory; /* against which relative paths are resolved; NULL for the current one */
};

/* How a command was called, so that SIGHUP can read the same sources again. */
struct invocation {
	enum command command;
	struct strings arguments;
	char *directory;
};

/* Puts the number in place of each init=@FILE, so that the configuration stands alone. */
int config_read_secrets(struct config *config);

/* The top-level group, if it has interfaces, and then those under `observe`. NULL at the end. */
const struct group *config_group(const struct config *config, size_t index);

/* Collectors keep one rate a domain, so under compat each sequence has its own. */
uint32_t config_domain(const struct config *config, size_t sequence_number);
struct report_spec config_report_spec(const struct config *config);
void config_common_sets(const struct config *config, struct common_sets *sets);
/* The HAS_ bits that its sequences and fields ask about. */
uint32_t config_needs(const struct config *config);
bool config_has_hook(const struct config *config, enum hook hook);
/* Returns true if its programs look up the host's own addresses. */
bool config_needs_local_addresses(const struct config *config);
/* As for a replay. */
struct plan_settings config_plan_settings(const struct config *config);

void invocation_copy(struct invocation *to, const struct invocation *from);
void invocation_free(struct invocation *invocation);

uint32_t group_needs(const struct config *config, const struct group *group);
