/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0 */
/*
 * The configuration of one command, and the values that follow from it. The command line overrides
 * the YAML file, which overrides the defaults. config/option.h lists the options, and config/load.h
 * fills in and frees a struct config, which owns all its strings and lists.
 *
 * The configuration keeps sequences and fields as text that has been checked. The functions here
 * parse that text again each time they need it.
 */
#pragma once

#include <stdint.h>
#include <stdio.h>

#include "report/report_spec.h"
#include "selection/plan.h"
#include "transport/tls.h"

#define MAX_GROUPS 64
#define MAX_EXPORTS 16
/* What `psamp top` samples live traffic with. A quiet link is exact, and a busy one is cheap. */
#define TOP_LIVE_SELECT "random 1/1 budget=5000"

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
	COMMAND_TOP = 1 << 9,
};

/* The part of psamp that an option concerns. An instance stores the options of the first two. */
enum scope {
	SCOPE_SELECTION = 1 << 0,
	SCOPE_REPORT = 1 << 1, /* An exporter may override the instance's values. */
	SCOPE_EXPORT = 1 << 2,
	SCOPE_PROCESS = 1 << 3,
	SCOPE_COLLECTING = 1 << 4,
};

/* A set of interfaces and how to sample them: the top level, or one entry under `observe`. */
struct group {
	struct strings interfaces, select;
	char *filter; /* config_load() moves this into `select`. */
	int direction, hook; /* an enum direction and an enum hook */
	bool inner;
	bool has_direction; /* The user chose `direction`, here or at the top level. */
	uint64_t given; /* a bit for each option that was set, by its index in option_specs */
};

struct config {
	struct group top; /* Its `given` also has the bits of the options below. */
	LIST(struct group) observe;
	struct strings exclude, export, files, fields, common, tunnel_ports;
	bool ordered, headers_only, json, help, summary, with_origin, kubernetes, quiet,
		promiscuous, serve, when_stopped;
	int section, profile, format, by;
	uint64_t snaplen, write_snaplen, domain, ring_size, message_size, count, seed;
	/* Durations are in nanoseconds, and sizes are in bytes. */
	uint64_t max_delay, stats_interval, template_interval, reconnect;
	uint64_t rate_limit, queue_size, max_queue_delay, rotate_size, rotate_interval, rotate_keep;
	uint64_t template_lifetime, max_sessions, max_state, window;
	struct tls_settings tls;
	bool has_seed, has_name;
	bool has_default_select; /* `psamp top` has neither --select nor a filter. */
	bool has_expression; /* The command line has -i or -r, so its operands are a filter. */
	/* The instance keeps the AS table that it has, and the file is not read again. */
	bool keeps_as_table;
	/*
	 * Nobody is there to correct an error. psamp then waits for interfaces that are missing,
	 * and if an export's file already has content, it continues in a new file.
	 */
	bool unattended;
	/* This exporter takes over from another, so its files are expected to have content. */
	bool replaces_exporter;
	bool has_capture; /* A capture is written, perhaps by an exporter that is running already.
			   */
	char *write; /* config_load() moves this into `export`. */
	char *source_address, *source_interface;
	char *agent_address, *metrics, *as_table, *name, *pin_dir, *path;
	char *directory; /* Relative paths start here, or in the current directory if it is NULL. */
};

/* How a command was called, so that SIGHUP can read the same command line and file again. */
struct invocation {
	enum command command;
	struct strings arguments;
	char *directory;
};

/* Replaces each init=@FILE by the number in the file, so that the sequences need no files. */
int config_read_secrets(struct config *config);

/*
 * Returns the group with this index, or NULL after the last one. The top-level group comes first if
 * it has interfaces, and those under `observe` follow.
 */
const struct group *config_group(const struct config *config, size_t index);

/*
 * Returns the Observation Domain for the sequence with this number, counted from 0. Collectors keep
 * one sampling rate for each domain, so under the compat profile each sequence has its own.
 */
uint32_t config_domain(const struct config *config, size_t sequence_number);
/* Returns how many of the exports are capture files. */
size_t config_count_captures(const struct config *config);

/* Returns true if packets are only printed or written to captures, and no --name is given. */
bool config_only_shows_packets(const struct config *config);

/* Returns the profile and the parsed --fields. */
struct report_spec config_report_spec(const struct config *config);
/* Fills `sets` with the elements of each --common. */
void config_common_sets(const struct config *config, struct common_sets *sets);
/* Returns the HAS_ bits that the matches test, and those that the reports' fields look up. */
uint32_t config_needs(const struct config *config);
/*
 * Returns true if a group has this hook. Except for the drop hook, a group that observes only
 * egress does not count, because egress uses tc whatever the group's hook is.
 */
bool config_has_hook(const struct config *config, enum hook hook);
/* Returns true if the BPF programs look up the host's own addresses. */
bool config_needs_local_addresses(const struct config *config, bool host_forwards);
/*
 * Returns the plan's settings as a replay needs them. For live traffic the caller also sets `live`
 * and `wakeup_bytes`.
 */
struct plan_settings config_plan_settings(const struct config *config);

/* Makes a deep copy, which the caller frees with invocation_free(). */
void invocation_copy(struct invocation *to, const struct invocation *from);
void invocation_free(struct invocation *invocation);

/* Returns the HAS_ bits that the matches of one group test. */
uint32_t group_needs(const struct config *config, const struct group *group);
