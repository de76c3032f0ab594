// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "daemon/daemon.h"

#include <bpf/libbpf.h>
#include <fcntl.h>
#include <inttypes.h>
#include <malloc.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/service.h"

/* How soon another process's change is noticed on a quiet link. */
#define LONGEST_SLEEP (500 * MILLISECOND)
#define LOCK_RETRY (20 * MILLISECOND)
#define FAILURE_RETRY SECOND
/* How long `attach` waits to hear from a collector, and from ICMP after the first datagram. */
#define ANSWER_TIMEOUT (2 * SECOND)
#define ICMP_TIMEOUT (10 * MILLISECOND)

void daemon_declare_own_traffic(void *context)
{
	struct daemon *daemon = context;
	LIST(struct flow) flows = {};

	for_each(output, &daemon->exporter.outputs)
		for (size_t i = 0;
		     (*output)->transport && i < ARRAY_SIZE((*output)->transport->socket.flows);
		     i++)
			*list_add(&flows) = (*output)->transport->socket.flows[i];
	maps_set_own_traffic(&daemon->instance.maps, flows.items, flows.count);
	free(flows.items);
	domain_locks_update(&daemon->domain_locks, &daemon->exporter);
}

void daemon_announce(struct daemon *daemon)
{
	if (!daemon->stopping)
		services_follow(daemon);
	exporter_set_metering(&daemon->exporter, &daemon->instance.settings);
	exporter_announce(&daemon->exporter);
	domain_locks_update(&daemon->domain_locks, &daemon->exporter);
}

void daemon_refresh(struct daemon *daemon)
{
	int status = instance_refresh(&daemon->instance);

	if (status == -ENOENT && !daemon->stopping)
		log_error("%s has been removed", daemon->instance.pins.path);
	if (status < 0) {
		daemon->error = daemon->stopping ? daemon->error : status;
		daemon->stopping = true;
	}
	if (status > 0)
		daemon_announce(daemon);
}

void daemon_read_totals(struct daemon *daemon)
{
	struct instance_totals totals;

	instance_read_totals(&daemon->instance, false);
	totals = manifest_totals(&daemon->instance.manifest);
	if (totals.events[EVENT_RING_FULL] > daemon->stats_map->entered[EVENT_RING_FULL])
		log_warning(
			"%llu selected packets were lost as the ring was full; select fewer, or raise --ring-size",
			totals.events[EVENT_RING_FULL] -
				daemon->stats_map->entered[EVENT_RING_FULL]);
	stats_map_add_events(daemon->stats_map, &daemon->exporter, totals.events);
}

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
 * No program can add to what the ring holds of a retired use, so one drain takes it all. The use is
 * kept while its reports may be queued, as a new session has to be told what they mean.
 */
static int flush_retired(struct daemon *daemon)
{
	uint64_t now, waiting_since;

	if (!must_flush_retired(daemon))
		return 0;
	daemon_drain(daemon);
	daemon_announce(daemon);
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
	return daemon->services.naming_due && daemon->services.naming_due <= now;
}

static bool has_locked_work(struct daemon *daemon)
{
	return daemon->reload_wanted || must_name(daemon, clock_monotonic()) ||
	       must_follow(daemon) ||
	       (!daemon->instance.manifest.unfinished && must_flush_retired(daemon));
}

/* What needs the lock. With that held, an unfinished manifest is a dead process's. */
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
	daemon_refresh(daemon);
	if (!daemon->stopping && daemon->reload_wanted)
		daemon_reload(daemon);
	if (!daemon->stopping && must_follow(daemon))
		err = instance_follow(instance);
	if (!daemon->stopping && !instance->manifest.unfinished)
		err = flush_retired(daemon) ?: err;
	if (!daemon->stopping && must_name(daemon, now))
		err = services_name_pods(daemon) ?: err;
	pins_unlock(&instance->pins);
	daemon_announce(daemon);
	exporter_flush(&daemon->exporter);
	/* Loading a program takes megabytes for a moment. */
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

/* Each turn of the loop drains the ring. */
static void wake(void *context)
{
	((struct daemon *)context)->last_sample = clock_monotonic();
}

static void read_signals(void *context)
{
	struct daemon *daemon = context;
	struct signalfd_siginfo info;

	while (read(daemon->signals, &info, sizeof(info)) == sizeof(info)) {
		/* A terminal that has hung up is one no more. */
		if (info.ssi_signo == SIGHUP && (!daemon->had_terminal || isatty(STDERR_FILENO))) {
			daemon->reload_wanted = true;
		} else {
			daemon->stopping = true;
			loop_note_stop();
		}
	}
}

/* A fifth of the delay is left for waking up and sending. Without a timer, each sample wakes us. */
static uint64_t flush_period(const struct daemon *daemon)
{
	uint64_t delay = daemon->instance.settings.max_delay;

	return delay < EAGER_DELAY ? 0 : delay / 5 * 4;
}

/* All has been flushed, and the next sample will wake us. */
static bool is_quiet(const struct daemon *daemon)
{
	return daemon->last_flush > daemon->last_sample + 2 * QUIET_NS;
}

static void wait_for_work(struct daemon *daemon)
{
	uint64_t now = clock_monotonic();
	uint64_t until = MIN(now + LONGEST_SLEEP, exporter_deadline(&daemon->exporter));

	if (flush_period(daemon) && !is_quiet(daemon))
		until = MIN(until, daemon->last_flush + flush_period(daemon));
	if (has_locked_work(daemon))
		until = MIN(until, daemon->next_attempt);
	if (daemon->services.naming_due > now)
		until = MIN(until, daemon->services.naming_due);
	if (daemon->backlog)
		until = now;
	loop_wait(until);
}

static void turn(struct daemon *daemon)
{
	uint64_t now = clock_monotonic();

	daemon_refresh(daemon);
	daemon_drain(daemon);
	if (now >= daemon->last_flush + flush_period(daemon)) {
		exporter_flush(&daemon->exporter);
		daemon->last_flush = now;
	}
	daemon->reload_wanted |= services_file_was_swapped(daemon, now);
	services_check_host(daemon, now);
	netdevs_tick(&daemon->instance.netdevs, now);
	do_locked_work(daemon, now);
	if (now >= exporter_deadline(&daemon->exporter)) {
		/* What the statistics count as selected must be on its way before them. */
		daemon_read_totals(daemon);
		daemon_drain(daemon);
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
	if (daemon->orphans)
		log_warning("%" PRIu64 " samples were lost, as their sequence is no longer known",
			    daemon->orphans);
}

/*
 * A `run` stops observing first, so that its last statistics count all that it reported. It
 * detaches last, because that takes tens of milliseconds for each hook.
 */
static int finish(struct daemon *daemon)
{
	struct instance *instance = &daemon->instance;
	bool belongs_to_run = instance->manifest.belongs_to_run;
	bool locked = pins_lock(&instance->pins, belongs_to_run);
	bool drained;
	int err = belongs_to_run && !daemon->error ? instance_stop_observing(instance) : 0;

	loop_unwatch(&daemon->ring_watch);
	services_close(daemon);
	if (!daemon->error)
		daemon_refresh(daemon);
	instance_read_totals(instance, locked);
	daemon_read_totals(daemon);
	daemon_drain(daemon);
	drained = !exporter_is_done(&daemon->exporter);
	daemon_announce(daemon);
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
		daemon_drain(daemon);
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
		turn(daemon);
		if (daemon->stopping || exporter_is_done(&daemon->exporter))
			break;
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
		.ring_watch = { .ready = wake, .context = daemon },
		.netdev_watch = { .ready = read_netdevs, .context = daemon },

		.signals = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC),
		.ring_fd = -1,
	};
	daemon->instance.exporting = true;
	exporter_init(&daemon->exporter, catalog_of(daemon), true);
	daemon->exporter.sockets_changed = daemon_declare_own_traffic;
	daemon->exporter.context = daemon;
}

int daemon_prepare(struct daemon *daemon, const struct config *config,
		   const struct config *metering)
{
	return exporter_prepare(&daemon->exporter, config, metering)
		       ?: services_open(daemon, config);
}

int daemon_start(struct daemon *daemon, const struct config *config, uint64_t fingerprint)
{
	struct instance *instance = &daemon->instance;
	int err = exporter_lock_take(&instance->pins, fingerprint)
			  ?: stats_map_open(&daemon->stats_map, &instance->pins);

	if (err)
		return err;
	daemon->ring_fd = fcntl(instance->maps.ring, F_DUPFD_CLOEXEC, 0);
	daemon->ring = ring_buffer__new(daemon->ring_fd, daemon_take_sample, daemon, NULL);
	/* The ring is readable as soon as it holds anything, but only a wake-up is to count. */
	if (!daemon->ring || loop_watch(&daemon->ring_watch, daemon->ring_fd, EPOLLIN | EPOLLET) ||
	    loop_watch(&daemon->signal_watch, daemon->signals, EPOLLIN) ||
	    loop_watch(&daemon->netdev_watch, netdevs_descriptor(&instance->netdevs), EPOLLIN))
		return fail(last_error(), "cannot read the ring: %m");
	if (!attachment_has_tcx())
		netdevs_watch_clsact(&instance->netdevs, config->kubernetes);
	daemon->stats_map->metrics_port = daemon->services.http.port;
	daemon->last_sample = clock_monotonic();
	instance->drain_ring = daemon_drain;
	instance->context = daemon;
	pins_unlock(&instance->pins);

	daemon_announce(daemon);
	instance_read_totals(instance, false);
	exporter_commit(&daemon->exporter, config);
	daemon_declare_own_traffic(daemon);
	daemon_read_totals(daemon);
	exporter_flush(&daemon->exporter);
	services_check_host(daemon, clock_monotonic());
	service_notify("READY=1");
	log_info("ready: %s", instance_summary(instance, (char[INSTANCE_SUMMARY_SIZE]){}));
	return 0;
}

int daemon_close(struct daemon *daemon)
{
	const int fds[] = { daemon->signals, daemon->ring_fd };
	int err = exporter_close(&daemon->exporter);

	loop_unwatch(&daemon->signal_watch);
	loop_unwatch(&daemon->ring_watch);
	loop_unwatch(&daemon->netdev_watch);
	services_close(daemon);
	domain_locks_free(&daemon->domain_locks);
	stats_map_close(daemon->stats_map);

	ring_buffer__free(daemon->ring);
	instance_close(&daemon->instance);
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		if (fds[i] >= 0)
			close(fds[i]);
	return err;
}
