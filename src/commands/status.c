// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* psamp status builds one JSON document, and prints either that or tables made from it. */
#include <jansson.h>
#include <stdlib.h>
#include <string.h>

#include "base/log.h"
#include "base/table.h"
#include "base/text.h"
#include "commands/subcommand.h"
#include "instance/exporter_lock.h"
#include "instance/instance.h"
#include "instance/run_name.h"
#include "instance/stats_map.h"

static json_t *safe_string(const char *text)
{
	size_t size = 4 * strlen(text) + 1;
	char *safe = memory_zeroed(size);
	json_t *string;

	text_escape(safe, size, text, strlen(text));
	string = json_string(safe);
	free(safe);
	return string;
}

static json_t *with_events(json_t *object, const __u64 *events)
{
	for (size_t i = 0; i < EVENT_KINDS; i++)
		json_object_set_new(object, event_names[i], json_integer((json_int_t)events[i]));
	return object;
}

static json_t *describe_rate(double probability)
{
	return probability > 0 ? json_sprintf("1/%.6g", 1 / probability) : json_string("0");
}

static json_t *describe_seq(const struct selection_sequence *seq, const char *pod)
{
	bool is_weighted = seq->composite->traits & TRAIT_WEIGHTED;
	json_t *selected = json_array();

	for (size_t i = 0; i < seq->composite->chain.stage_count; i++)
		json_array_append_new(selected, json_integer((json_int_t)seq->totals.selected[i]));
	return with_events(
		json_pack("{sI sI so sI so ss ss ss sb so so sI so}", "id", (json_int_t)seq->id,
			  "domain", (json_int_t)seq->domain, "interface",
			  safe_string(seq->interface), "ifindex", (json_int_t)seq->point.ifindex,
			  "pod", pod ? safe_string(pod) : json_null(), "direction",
			  direction_names[seq->point.direction], "hook",
			  hook_names[seq->point.hook], "select", seq->composite->name, "inner",
			  seq->composite->is_inner, "probability",
			  is_weighted ? json_null() : json_real(seq_probability(seq)), "rate",
			  is_weighted ? json_null() : describe_rate(seq_probability(seq)),
			  "observed", (json_int_t)seq->totals.observed, "selected", selected),
		seq->totals.events);
}

static json_t *describe_hook(struct instance *instance, struct attachment *attachment, bool local)
{
	const struct observation_point *point = &attachment->point;
	const struct netdev *netdev =
		local ? netdevs_find(&instance->netdevs, point->ifindex) : NULL;
	bool attached = local ? attachment_is_alive(attachment, &instance->manifest.programs)
			      : attachment_has_interface(attachment, &instance->pins);
	int hidden = local && attached
			     ? attachment_is_hidden(attachment, &instance->manifest.programs)
			     : -1;

	return json_pack("{so sI ss ss sI sb so}", "interface",
			 netdev ? safe_string(netdev->name) : json_null(), "ifindex",
			 (json_int_t)point->ifindex, "direction", direction_names[point->direction],
			 "mechanism", attachment_mechanism(attachment), "program",
			 (json_int_t)attachment->program_id, "attached", attached, "hidden",
			 hidden < 0 ? json_null() : json_boolean(hidden));
}

static json_t *describe_exporter(struct instance *instance)
{
	struct exporter_lock lock;

	if (!exporter_lock_find(&instance->pins, &lock))
		return json_null();
	return json_pack("{si sb}", "pid", lock.pid, "background",
			 lock.fingerprint != EXPORTER_IN_FOREGROUND);
}

static json_t *describe_collector(const struct stats_map_entry *entry, bool running)
{
	const struct export_stats *stats = &entry->stats;
	json_t *json = json_pack(
		"{so ss so sI sI sI}", "url", safe_string(entry->url), "state",
		!running      ? "stopped"
		: entry->open ? "up"
			      : "down",
		"problem", *entry->problem ? safe_string(entry->problem) : json_null(), "selected",
		(json_int_t)stats->selected, "delivered", (json_int_t)stats->delivered, "queued",
		(json_int_t)export_stats_queued(stats));

	for (size_t i = 0; i < LOSS_KINDS; i++)
		json_object_set_new(json, loss_names[i], json_integer((json_int_t)stats->lost[i]));
	json_object_set_new(json, "sessions", json_integer((json_int_t)stats->sessions));
	return json;
}

/*
 * A running exporter adds the kernel's losses to its statistics only from time to time, as when it
 * sends a statistics record. This adds the losses since then, so that the figures are current.
 */
static json_t *describe_collectors(struct instance *instance, const struct instance_totals *totals)
{
	bool running = exporter_lock_is_held(&instance->pins);
	json_t *collectors = json_array();
	struct stats_map stats_map;

	stats_map_read(&stats_map, &instance->pins);
	for (size_t i = 0; i < stats_map.count; i++) {
		if (running)
			export_stats_add_events(&stats_map.entries[i].stats, stats_map.entered,
						totals->events);
		json_array_append_new(collectors,
				      describe_collector(&stats_map.entries[i], running));
	}
	return collectors;
}

static const char *state_of(struct instance *instance)
{
	if (instance_is_abandoned(instance))
		return "abandoned";
	if (instance->manifest.unfinished)
		return "unfinished";
	return instance->manifest.belongs_to_run ? "running" : "attached";
}

static json_t *describe(struct instance *instance, const struct config *config)
{
	json_t *sequences = json_array(), *hooks = json_array();
	bool local = instance_is_local(instance);
	const struct host_state *host = instance->maps.host_state;
	int64_t used = maps_ring_fill(&instance->maps);
	struct instance_totals totals;

	instance_read_totals(instance, true);
	totals = manifest_totals(&instance->manifest);
	for_each(seq, &instance->manifest.catalog.seqs)
		if (!seq->retired)
			json_array_append_new(
				sequences,
				describe_seq(seq, pod_names_find(&instance->manifest.pods,
								 seq->point.ifindex)));
	for_each(attachment, &instance->manifest.attachments)
		json_array_append_new(hooks, describe_hook(instance, attachment, local));
	return json_pack("{ss ss so so s{sI so} sI so so so so}", "name", config->name, "state",
			 state_of(instance), "hooks", hooks, "sequences", sequences, "ring", "size",
			 (json_int_t)instance->maps.ring_size, "used",
			 used < 0 ? json_null() : json_integer(used), "per_cpu_bytes",
			 (json_int_t)maps_per_cpu_bytes(&instance->maps), "drops_without_interface",
			 host ? json_integer((json_int_t)host->drops_without_interface)
			      : json_null(),
			 "totals",
			 with_events(json_pack("{sI sI}", "observed", (json_int_t)totals.observed,
					       "selected", (json_int_t)totals.selected),
				     totals.events),
			 "exporter", describe_exporter(instance), "collectors",
			 describe_collectors(instance, &totals));
}

static json_int_t number_at(const json_t *status, const char *object, const char *key)
{
	return json_integer_value(json_object_get(json_object_get(status, object), key));
}

/* Scripts count the columns, so one that is needed only at times appears only then. */
static void print_hooks(json_t *hooks)
{
	const char *keys[] = { "interface", "direction", "mechanism", "program",
			       "attached",  NULL,	 NULL };
	const json_t *hook;
	size_t i;

	json_array_foreach(hooks, i, hook)
		if (json_is_true(json_object_get(hook, "hidden")))
			keys[ARRAY_SIZE(keys) - 2] = "hidden";
	table_print(hooks, keys);
}

static void print_sequences(json_t *sequences)
{
	const char *keys[] = { "id",	   "domain",	"interface",
			       "pod",	   "direction", "hook",
			       "observed", "selected",	"lost_ring_full",
			       "select",   NULL,	NULL };
	const json_t *sequence;
	size_t i;

	json_array_foreach(sequences, i, sequence) {
		if (!strcasestr(json_string_value(json_object_get(sequence, "select")), "budget="))
			continue;
		keys[ARRAY_SIZE(keys) - 3] = "rate";
		keys[ARRAY_SIZE(keys) - 2] = "select";
	}
	table_print(sequences, keys);
}

static void print_tables(const json_t *status)
{
	static const char *const collector_keys[] = { "url",
						      "state",
						      "selected",
						      "delivered",
						      "queued",
						      "lost_rate_limit",
						      "lost_queue_full",
						      "lost_too_late",
						      "lost_send_failed",
						      "problem",
						      NULL };
	char size[VALUE_TEXT_SIZE];

	printf("instance  %s (%s)\n", json_string_value(json_object_get(status, "name")),
	       json_string_value(json_object_get(status, "state")));
	if (json_is_null(json_object_get(status, "exporter")))
		puts("exporter  none; samples wait in the ring");
	else
		printf("exporter  process %lld\n", number_at(status, "exporter", "pid"));
	if (!json_is_null(json_object_get(json_object_get(status, "ring"), "used")))
		printf("ring      %lld bytes of %s in use\n", number_at(status, "ring", "used"),
		       value_size_text(number_at(status, "ring", "size"), size));
	printf("counters  %lld bytes of per-CPU memory\n",
	       json_integer_value(json_object_get(status, "per_cpu_bytes")));
	printf("totals    %lld observed, %lld selected, %lld lost as the ring was full, %lld left out as own traffic\n",
	       number_at(status, "totals", "observed"), number_at(status, "totals", "selected"),
	       number_at(status, "totals", "lost_ring_full"),
	       number_at(status, "totals", "lost_own_traffic"));
	if (json_integer_value(json_object_get(status, "drops_without_interface")))
		printf("drops     %lld more had no interface, so no sequence saw them\n",
		       json_integer_value(json_object_get(status, "drops_without_interface")));
	print_hooks(json_object_get(status, "hooks"));
	print_sequences(json_object_get(status, "sequences"));
	table_print(json_object_get(status, "collectors"), collector_keys);
}

static int command_status(struct config *config,
			  const struct invocation *invocation __attribute__((unused)))
{
	struct instance instance = INSTANCE_CLOSED;
	json_t *status;
	int err;

	run_name_find(config);
	err = instance_open(&instance, config, PINS_EXISTING);
	status = err ? NULL : memory_checked(describe(&instance, config));

	/* Release the lock before printing, so that a slow reader cannot block other commands. */
	instance_close(&instance);
	if (err)
		return err == -ENOENT ? instance_not_found(config) : err;
	if (config->json) {
		json_dumpf(status, stdout, JSON_INDENT(2));
		putchar('\n');
	} else {
		print_tables(status);
	}
	json_decref(status);
	return log_flush_stdout();
}

const struct subcommand subcommand_status = {
	.name = "status",
	.command = COMMAND_STATUS,
	.run = command_status,
	.operands = "",
	.summary = "show hooks, sequences, counters and losses",
	.example = "sudo psamp status --json",
};
