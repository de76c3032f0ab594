// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/daemon.h"

#include <inttypes.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/log.h"
#include "base/service.h"
#include "config/load.h"
#include "daemon/reload.h"
#include "instance/apply.h"
#include "instance/exporter_lock.h"
#include "monitor/metrics.h"

/* This limits how long another process's change goes unnoticed when there is no traffic. */
#define LONGEST_SLEEP (500 * MILLISECOND)
#define LOCK_RETRY (20 * MILLISECOND)
#define FAILURE_RETRY SECOND
/*
 * `psamp attach` waits this long for a collector to accept a connection, and then this long for an
 * ICMP error in reply to the first datagram.
 */
#define ANSWER_TIMEOUT (2 * SECOND)
#define ICMP_TIMEOUT (10 * MILLISECOND)

static struct catalog *catalog_of(struct daemon *daemon)
{
	return &daemon->instance.manifest.catalog;
}

/* Tells the programs which flows are the exporter's own, and updates the domain locks. */
static void publish_own_traffic(void *context)
{
	struct daemon *daemon = context;

	own_traffic_publish(&daemon->own_traffic, &daemon->exporter, &daemon->instance.maps);
	domain_locks_update(&daemon->domain_locks, &daemon->exporter);
}

/*
 * Brings the watches and the exporter up to date with the instance, and sends the Report
 * Interpretations of the sequences that are new or have changed.
 */
static void announce(struct daemon *daemon)
{
	if (!daemon->stopping) {
		host_watch_update(&daemon->host_watch);
		promiscuous_update(&daemon->promiscuous, &daemon->instance);
		pod_naming_update(&daemon->naming, catalog_of(daemon));
	}
	exporter_set_metering(&daemon->exporter, &daemon->instance.settings);
	daemon->exporter.report_context.has_interfaces = instance_is_local(&daemon->instance);
	exporter_announce(&daemon->exporter);
	domain_locks_update(&daemon->domain_locks, &daemon->exporter);
}

/* Reads any change that another process has made. If that fails, the daemon stops. */
static void refresh(struct daemon *daemon)
{
	int status = instance_refresh(&daemon->instance);

	if (status == -ENOENT && !daemon->stopping)
		log_error("%s has been removed", daemon->instance.pins.path);
	if (status < 0) {
		daemon->error = daemon->stopping ? daemon->error : status;
		daemon->stopping = true;
	}
	if (status > 0)
		announce(daemon);
}

static void read_totals(struct daemon *daemon)
{
	struct instance_totals totals;

	instance_read_totals(&daemon->instance, false);
	totals = manifest_totals(&daemon->instance.manifest);
	if (totals.events[EVENT_RING_FULL] > daemon->stats_map->entered[EVENT_RING_FULL]) {
		log_warning(
			"%llu selected packets were lost as the ring was full; select fewer, or raise --ring-size",
			totals.events[EVENT_RING_FULL] -
				daemon->stats_map->entered[EVENT_RING_FULL]);
		export_stats_warn_of_totals("the ring");
	}
	stats_map_add_events(daemon->stats_map, &daemon->exporter, totals.events);
}

/*
 * A sample may belong to a sequence that another process has only just added. The manifest is then
 * read again, and the sequence is announced before its first report.
 */
static const struct selection_sequence *find_seq(void *context, uint64_t id)
{
	struct daemon *daemon = context;

	if (id > catalog_of(daemon)->last_seq_id)
		refresh(daemon);
	if (catalog_of(daemon)->revision > daemon->exporter.announced)
		announce(daemon);
	return catalog_find(catalog_of(daemon), id);
}

static int link_type_of(void *netdevs, uint32_t ifindex)
{
	const struct netdev *netdev = netdevs_find(netdevs, ifindex);

	return !netdev ? -1 : netdev->has_ethernet ? LINKTYPE_ETHERNET : LINKTYPE_RAW;
}

static void write_metrics(void *context, FILE *file)
{
	struct daemon *daemon = context;

	read_totals(daemon);
	metrics_write(file, &daemon->instance, &daemon->exporter);
	metrics_write_gauge(file, "config_last_reload_successful",
			    "0 if the last reload has failed, so that a restart may fail too.",
			    !daemon->reload_has_failed);
	if (daemon->naming.pods.watch.client)
		metrics_write_gauge(file, "kubernetes_up", "1 while the API server answers.",
				    daemon->naming.pods.watch.in_touch);
}

static bool is_ready(void *context)
{
	const struct daemon *daemon = context;

	return daemon->instance.manifest.attachments.count && !daemon->stopping;
}

static void reload(struct daemon *daemon)
{
	struct reload reload = { .invocation = daemon->invocation,
				 .instance = &daemon->instance,
				 .exporter = &daemon->exporter,
				 .http = &daemon->http,
				 .naming = &daemon->naming,
				 .promiscuous = &daemon->promiscuous };
	int err;

	daemon->reload_wanted = false;
	exporter_review(&daemon->exporter);
	err = reload_apply(&reload);
	daemon->reload_has_failed = err;
	daemon->stats_map->metrics_port = daemon->http.port;
	if (!err) {
		/* The outputs that are about to be closed get all that was selected until now. */
		announce(daemon);
		ring_reader_drain(&daemon->ring);
		read_totals(daemon);
		exporter_commit(&daemon->exporter, &reload.own);
		publish_own_traffic(daemon);
	}
	if (err && reload.settings_changed)
		log_warning(
			"the outputs were not reloaded, but the new sampling settings have replaced the old ones; reload again");
	else if (err)
		log_warning("the configuration was not reloaded; the old one goes on");
	else if (daemon->invocation->command == COMMAND_ATTACH &&
		 exporter_lock_take(&daemon->instance.pins, exporter_fingerprint(&reload.own)))
		log_warning(
			"reloaded, but 'psamp attach' may take this exporter to have its old outputs; reload again");
	else
		log_info("reloaded");
	config_free(&reload.own);
	config_free(&reload.metering);
}

static void stop_services(struct daemon *daemon)
{
	http_configure(&daemon->http, NULL);
	pod_naming_configure(&daemon->naming, false);
	promiscuous_configure(&daemon->promiscuous, false);
	host_watch_close(&daemon->host_watch);
}

/*
 * Returns true if a retired sequence still needs its last statistics, or can be forgotten because
 * its records have left the queues.
 */
static bool must_flush_retired(struct daemon *daemon)
{
	uint64_t waiting_since = exporter_waiting_since(&daemon->exporter);

	for_each(seq, &catalog_of(daemon)->seqs)
		if (seq->retired && seq->flushed_at < waiting_since)
			return true;
	return false;
}

static bool is_queued(const struct selection_sequence *seq)
{
	return seq->is_queued;
}

/*
 * Exports the last samples and statistics of the retired sequences, and removes them from the
 * catalog. No program produces samples for a retired sequence, so one drain reads them all. A
 * sequence stays in the catalog while its reports may be queued, because a new transport session
 * has to be sent their Report Interpretations.
 */
static int flush_retired(struct daemon *daemon)
{
	uint64_t now, waiting_since;

	if (!must_flush_retired(daemon))
		return 0;
	ring_reader_drain(&daemon->ring);
	announce(daemon);
	if (exporter_is_done(&daemon->exporter))
		return 0;
	for_each(seq, &catalog_of(daemon)->seqs)
		if (seq->retired && !seq->flushed_at)
			exporter_statistics(&daemon->exporter, seq);
	exporter_flush(&daemon->exporter);

	now = clock_monotonic();
	waiting_since = exporter_waiting_since(&daemon->exporter);
	for_each(seq, &catalog_of(daemon)->seqs) {
		if (seq->retired && !seq->flushed_at)
			seq->flushed_at = now;
		seq->is_queued = seq->flushed_at >= waiting_since;
	}
	return instance_forget(&daemon->instance, is_queued) ? instance_publish(&daemon->instance)
							     : 0;
}

static bool must_follow(const struct daemon *daemon)
{
	const struct instance *instance = &daemon->instance;

	return (instance->netdevs.changed || instance->manifest.unfinished) &&
	       instance_is_local(instance);
}

static bool must_name(const struct daemon *daemon, uint64_t now)
{
	return daemon->naming.due && daemon->naming.due <= now;
}

static bool has_locked_work(struct daemon *daemon)
{
	return daemon->reload_wanted || must_name(daemon, clock_monotonic()) ||
	       must_follow(daemon) ||
	       (!daemon->instance.manifest.unfinished && must_flush_retired(daemon));
}

/*
 * Does the work that needs the instance's lock, or schedules another attempt if the lock is busy.
 * If the manifest is unfinished while we hold the lock, the change was killed or has failed, and
 * instance_follow() repairs it.
 */
static void do_locked_work(struct daemon *daemon, uint64_t now)
{
	struct instance *instance = &daemon->instance;
	int err = 0;

	if (now < daemon->next_attempt || !has_locked_work(daemon))
		return;
	if (!pins_lock(&instance->pins, false)) {
		daemon->next_attempt = now + LOCK_RETRY;
		return;
	}
	refresh(daemon);
	if (!daemon->stopping && daemon->reload_wanted)
		reload(daemon);
	if (!daemon->stopping && must_follow(daemon))
		err = instance_follow(instance);
	if (!daemon->stopping && !instance->manifest.unfinished)
		err = flush_retired(daemon) ?: err;
	if (!daemon->stopping && must_name(daemon, now))
		err = pod_naming_run(&daemon->naming, instance) ?: err;
	pins_unlock(&instance->pins);
	announce(daemon);
	exporter_flush(&daemon->exporter);
	/* Loading a program briefly needs megabytes of heap. Return them to the kernel. */
	malloc_trim(0);
	if (err) {
		instance->netdevs.changed = true;
		daemon->next_attempt = now + FAILURE_RETRY;
	}
}

static void read_netdevs(void *context)
{
	netdevs_update(&((struct daemon *)context)->instance.netdevs);
}

static void read_signals(void *context)
{
	struct daemon *daemon = context;
	struct signalfd_siginfo info;

	while (read(daemon->signals, &info, sizeof(info)) == sizeof(info)) {
		/*
		 * SIGHUP asks for a reload, unless it means that our terminal has hung up. In that
		 * case isatty() has become false, and psamp stops. A sink has nothing to reload.
		 */
		if (info.ssi_signo == SIGHUP && !daemon->exporter.sink &&
		    (!daemon->had_terminal || isatty(STDERR_FILENO))) {
			daemon->reload_wanted = true;
		} else {
			daemon->stopping = true;
			loop_note_stop();
		}
	}
}

/*
 * Returns the time between flushes. It is four fifths of --max-delay, which leaves one fifth for
 * waking up and sending. Returns 0 if the delay is so short that each sample wakes the loop
 * instead.
 */
static uint64_t flush_period(const struct daemon *daemon)
{
	uint64_t delay = exporter_max_delay(&daemon->exporter, daemon->instance.settings.max_delay);

	return delay < EAGER_DELAY ? 0 : delay / 5 * 4;
}

/*
 * Returns true if the flush timer is not needed: everything has been flushed, and the ring has been
 * idle for so long that the next sample will wake the loop.
 */
static bool is_quiet(const struct daemon *daemon)
{
	return daemon->last_flush > daemon->ring.last_sample + 2 * QUIET_NS;
}

static void wait_for_work(struct daemon *daemon)
{
	uint64_t now = clock_monotonic();
	uint64_t until = MIN(now + LONGEST_SLEEP, exporter_deadline(&daemon->exporter));

	if (flush_period(daemon) && !is_quiet(daemon))
		until = MIN(until, daemon->last_flush + flush_period(daemon));
	if (has_locked_work(daemon))
		until = MIN(until, daemon->next_attempt);
	if (daemon->naming.due > now)
		until = MIN(until, daemon->naming.due);
	if (daemon->ring.has_more)
		until = now;
	loop_wait(until);
}

static void run_once(struct daemon *daemon)
{
	uint64_t now = clock_monotonic();

	refresh(daemon);
	ring_reader_drain(&daemon->ring);
	budgets_apply(&daemon->budgets);
	/*
	 * sFlow's samples carry the count of drops, which should not wait for the next statistics.
	 */
	if (daemon->ring.was_nearly_full && exporter_max_delay(&daemon->exporter, NEVER) != NEVER)
		instance_read_totals(&daemon->instance, false);
	daemon->ring.was_nearly_full = false;
	if (now >= daemon->last_flush + flush_period(daemon)) {
		exporter_flush(&daemon->exporter);
		daemon->last_flush = now;
	}
	daemon->reload_wanted |= config_watch_has_changed(&daemon->config_watch, now);
	host_watch_tick(&daemon->host_watch, now);
	own_traffic_tick(&daemon->own_traffic, &daemon->exporter, &daemon->instance.maps, now);
	netdevs_tick(&daemon->instance.netdevs, now);
	do_locked_work(daemon, now);
	if (now >= exporter_deadline(&daemon->exporter)) {
		/*
		 * Read the counters before draining, so that every packet that the statistics count
		 * as selected is reported before them.
		 */
		read_totals(daemon);
		ring_reader_drain(&daemon->ring);
		exporter_tick(&daemon->exporter, now);
	}
	stats_map_publish(daemon->stats_map, &daemon->exporter);
}

static void log_totals(const struct daemon *daemon)
{
	const struct host_state *host = daemon->instance.maps.host_state;
	struct instance_totals totals = manifest_totals(&daemon->instance.manifest);

	log_info(
		"%llu packets observed, %llu selected, %llu lost as the ring was full, %llu left out as own traffic",
		totals.observed, totals.selected, totals.events[EVENT_RING_FULL],
		totals.events[EVENT_OWN_TRAFFIC]);
	if (host && host->drops_without_interface)
		log_info("%llu more drops had no interface, so no sequence saw them",
			 host->drops_without_interface);
	if (totals.events[EVENT_EVICTIONS])
		log_warning("%llu held flows were evicted to make room; raise flows=",
			    totals.events[EVENT_EVICTIONS]);
	if (daemon->ring.orphans)
		log_warning("%" PRIu64 " samples were lost, as their sequence is no longer known",
			    daemon->ring.orphans);
}

/*
 * Exports what is left after the loop has ended. A `psamp run` first stops observing, so that its
 * last statistics count every packet that it has reported. It detaches last, because that takes
 * tens of milliseconds for each hook.
 */
static int finish(struct daemon *daemon)
{
	struct instance *instance = &daemon->instance;
	bool belongs_to_run = instance->manifest.belongs_to_run;
	bool locked = pins_lock(&instance->pins, belongs_to_run);
	bool drained;
	int err = belongs_to_run && !daemon->error ? instance_stop_observing(instance) : 0;

	loop_unwatch(&daemon->ring.watch);
	stop_services(daemon);
	if (!daemon->error)
		refresh(daemon);
	instance_read_totals(instance, locked);
	read_totals(daemon);
	ring_reader_drain(&daemon->ring);
	drained = !exporter_is_done(&daemon->exporter);
	announce(daemon);
	exporter_finish(&daemon->exporter);
	stats_map_publish(daemon->stats_map, &daemon->exporter);

	log_totals(daemon);
	maps_set_own_traffic(&instance->maps, NULL, 0);
	domain_locks_free(&daemon->domain_locks);
	instance->drain_ring = NULL;
	if (belongs_to_run)
		return instance_clear(instance) ?: err;
	if (locked && !daemon->error && !instance->manifest.unfinished && drained &&
	    instance_forget(instance, NULL))
		return instance_publish(instance);
	return 0;
}

static const struct output *first_connecting(const struct exporter *exporter)
{
	for_each(output, &exporter->outputs)
		if ((*output)->transport && (*output)->transport->connecting)
			return *output;
	return NULL;
}

void daemon_await_collectors(struct daemon *daemon)
{
	uint64_t until = clock_monotonic() + ANSWER_TIMEOUT;
	const struct output *silent;

	while ((silent = first_connecting(&daemon->exporter)) && clock_monotonic() < until) {
		loop_wait(MIN(until, clock_monotonic() + ICMP_TIMEOUT));
		ring_reader_drain(&daemon->ring);
	}
	if (silent)
		log_warning("%s has not answered yet; 'psamp status' will tell how that ends",
			    silent->name);
	for (until = clock_monotonic() + ICMP_TIMEOUT; clock_monotonic() < until;)
		loop_wait(until);
	stats_map_publish(daemon->stats_map, &daemon->exporter);
}

int daemon_run(struct daemon *daemon)
{
	daemon->had_terminal = isatty(STDERR_FILENO);
	for (;;) {
		run_once(daemon);
		if (daemon->stopping || exporter_is_done(&daemon->exporter))
			break;
		if (daemon->exporter.sink && daemon->exporter.sink->tick)
			daemon->exporter.sink->tick(daemon->exporter.sink->context);
		wait_for_work(daemon);
	}
	daemon->stopping = true;
	service_notify("STOPPING=1");
	return finish(daemon) ?: daemon->error;
}

void daemon_init(struct daemon *daemon, const struct invocation *invocation)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	*daemon = (struct daemon){
		.instance = INSTANCE_CLOSED,
		.invocation = invocation,
		.signal_watch = { .ready = read_signals, .context = daemon },
		.budgets = { .instance = &daemon->instance },
		.ring = { .exporter = &daemon->exporter,
			  .budgets = &daemon->budgets,
			  .find = find_seq,
			  .context = daemon },
		.http = { .write_metrics = write_metrics, .is_ready = is_ready, .context = daemon },
		.host_watch = { .instance = &daemon->instance },
		.netdev_watch = { .ready = read_netdevs, .context = daemon },

		.signals = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC),
	};
	daemon->instance.exporting = true;
	exporter_init(&daemon->exporter, catalog_of(daemon), &daemon->instance.manifest.pods, true);
	daemon->exporter.sockets_changed = publish_own_traffic;
	daemon->exporter.context = daemon;
	daemon->exporter.netdevs = &daemon->instance.netdevs;
	daemon->exporter.report_context.link_type_of = link_type_of;
	daemon->exporter.report_context.link_context = &daemon->instance.netdevs;
}

int daemon_prepare(struct daemon *daemon, const struct config *config,
		   const struct config *metering)
{
	/* A sink names addresses by itself, with the pods of the whole cluster. */
	int err =
		pod_naming_configure(&daemon->naming, config->kubernetes && !daemon->exporter.sink);

	/* Nothing else is on the event loop yet. */
	pod_naming_await(&daemon->naming);
	if (!daemon->exporter.sink)
		config_watch_open(&daemon->config_watch, config);
	return err ?: exporter_prepare(&daemon->exporter, config, metering) ?: http_configure(&daemon->http, config->metrics)
		?: promiscuous_configure(&daemon->promiscuous, config->promiscuous);
}

int daemon_start(struct daemon *daemon, const struct config *config, uint64_t fingerprint)
{
	struct instance *instance = &daemon->instance;
	int err = exporter_lock_take(&instance->pins, fingerprint)
			  ?: stats_map_open(&daemon->stats_map, &instance->pins);

	err = err ?: ring_reader_open(&daemon->ring, &instance->maps);
	if (!err && daemon->naming.pods.watch.has_listed)
		err = pod_naming_run(&daemon->naming, instance);
	if (err)
		return err;
	if (loop_watch(&daemon->signal_watch, daemon->signals, EPOLLIN) ||
	    loop_watch(&daemon->netdev_watch, netdevs_descriptor(&instance->netdevs), EPOLLIN))
		return fail(last_error(), "cannot start the event loop: %m");
	if (!attachment_has_tcx())
		netdevs_watch_clsact(&instance->netdevs, config->kubernetes);
	daemon->stats_map->metrics_port = daemon->http.port;
	instance->drain_ring = ring_reader_drain;
	instance->context = &daemon->ring;
	pins_unlock(&instance->pins);

	announce(daemon);
	instance_read_totals(instance, false);
	exporter_commit(&daemon->exporter, config);
	publish_own_traffic(daemon);
	read_totals(daemon);
	exporter_flush(&daemon->exporter);
	host_watch_tick(&daemon->host_watch, clock_monotonic());
	service_notify("READY=1");
	instance_log_ready(instance, isatty(STDERR_FILENO) && config_only_shows_packets(config) &&
					     daemon->invocation->command == COMMAND_RUN);
	return 0;
}

int daemon_close(struct daemon *daemon)
{
	int err = exporter_close(&daemon->exporter);

	loop_unwatch(&daemon->signal_watch);
	loop_unwatch(&daemon->netdev_watch);
	stop_services(daemon);
	config_watch_close(&daemon->config_watch);
	domain_locks_free(&daemon->domain_locks);
	stats_map_close(daemon->stats_map);

	ring_reader_close(&daemon->ring);
	budgets_free(&daemon->budgets);
	instance_close(&daemon->instance);
	if (daemon->signals >= 0)
		close(daemon->signals);
	return err;
}
