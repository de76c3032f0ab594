// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "server/server.h"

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

void server_declare_own_traffic(void *context)
{
	struct server *server = context;
	LIST(struct flow) flows = {};

	for_each(output, &server->exporter.outputs)
		for (size_t i = 0;
		     (*output)->transport && i < ARRAY_SIZE((*output)->transport->socket.flows);
		     i++)
			*list_add(&flows) = (*output)->transport->socket.flows[i];
	store_set_own_traffic(&server->instance.store, flows.items, flows.count);
	free(flows.items);
	domain_claims_update(&server->domain_claims, &server->exporter);
}

void server_announce(struct server *server)
{
	if (!server->stopping)
		services_follow(server);
	exporter_set_metering(&server->exporter, &server->instance.settings);
	exporter_announce(&server->exporter);
	domain_claims_update(&server->domain_claims, &server->exporter);
}

void server_refresh(struct server *server)
{
	int status = instance_refresh(&server->instance);

	if (status == -ENOENT && !server->stopping)
		log_error("%s has been removed", server->instance.pins.path);
	if (status < 0) {
		server->error = server->stopping ? server->error : status;
		server->stopping = true;
	}
	if (status > 0)
		server_announce(server);
}

void server_read_totals(struct server *server)
{
	struct tally tally;

	instance_read_totals(&server->instance, false);
	tally = manifest_tally(&server->instance.manifest);
	if (tally.events[EVENT_RING_FULL] > server->ledger->entered[EVENT_RING_FULL])
		log_warning(
			"%llu selected packets were lost as the ring was full; select fewer, or raise --ring-size",
			tally.events[EVENT_RING_FULL] - server->ledger->entered[EVENT_RING_FULL]);
	ledger_enter(server->ledger, &server->exporter, tally.events);
}

static bool must_see_off(struct server *server)
{
	uint64_t waiting_since = exporter_waiting_since(&server->exporter);

	for_each(use, &catalog_of(server)->uses)
		if (use->retired && use->seen_off < waiting_since)
			return true;
	return false;
}

static bool is_awaited(const struct use *use)
{
	return use->awaited;
}

/*
 * No program can add to what the ring holds of a retired use, so one drain takes it all. The use is
 * kept while its reports may be queued, as a new session has to be told what they mean.
 */
static int see_off_retired(struct server *server)
{
	uint64_t now, waiting_since;

	if (!must_see_off(server))
		return 0;
	server_drain(server);
	server_announce(server);
	if (exporter_is_done(&server->exporter))
		return 0;
	for_each(use, &catalog_of(server)->uses)
		if (use->retired && !use->seen_off)
			exporter_statistics(&server->exporter, use);
	exporter_flush(&server->exporter);

	now = clock_monotonic();
	waiting_since = exporter_waiting_since(&server->exporter);
	for_each(use, &catalog_of(server)->uses) {
		if (use->retired && !use->seen_off)
			use->seen_off = now;
		use->awaited = use->seen_off >= waiting_since;
	}
	return instance_forget(&server->instance, is_awaited) ? instance_publish(&server->instance)
							      : 0;
}

static bool must_follow(const struct server *server)
{
	const struct instance *instance = &server->instance;

	return (instance->links.changed || instance->manifest.unfinished) &&
	       instance_is_local(instance);
}

static bool must_name(const struct server *server, uint64_t now)
{
	return server->services.naming_due && server->services.naming_due <= now;
}

static bool has_chores(struct server *server)
{
	return server->reload_wanted || must_name(server, clock_monotonic()) ||
	       must_follow(server) ||
	       (!server->instance.manifest.unfinished && must_see_off(server));
}

/* What needs the lock. With that held, an unfinished manifest is a dead process's. */
static void do_chores(struct server *server, uint64_t now)
{
	struct instance *instance = &server->instance;
	int err = 0;

	if (now < server->next_attempt || !has_chores(server))
		return;
	if (!pins_lock(&instance->pins, false)) {
		server->next_attempt = now + LOCK_RETRY;
		return;
	}
	server_refresh(server);
	if (!server->stopping && server->reload_wanted)
		server_reload(server);
	if (!server->stopping && must_follow(server))
		err = instance_follow(instance);
	if (!server->stopping && !instance->manifest.unfinished)
		err = see_off_retired(server) ?: err;
	if (!server->stopping && must_name(server, now))
		err = services_name_pods(server) ?: err;
	pins_unlock(&instance->pins);
	server_announce(server);
	exporter_flush(&server->exporter);
	/* Loading a program takes megabytes for a moment. */
	malloc_trim(0);
	if (err) {
		instance->links.changed = true;
		server->next_attempt = now + FAILURE_RETRY;
	}
}

static void read_links(void *context)
{
	links_update(&((struct server *)context)->instance.links);
}

/* Each turn of the loop drains the ring. */
static void wake(void *context)
{
	((struct server *)context)->last_sample = clock_monotonic();
}

static void read_signals(void *context)
{
	struct server *server = context;
	struct signalfd_siginfo info;

	while (read(server->signals, &info, sizeof(info)) == sizeof(info)) {
		/* A terminal that has hung up is one no more. */
		if (info.ssi_signo == SIGHUP && (!server->had_terminal || isatty(STDERR_FILENO))) {
			server->reload_wanted = true;
		} else {
			server->stopping = true;
			loop_note_stop();
		}
	}
}

/* A fifth of the delay is left for waking up and sending. Without a timer, each sample wakes us. */
static uint64_t flush_period(const struct server *server)
{
	uint64_t delay = server->instance.settings.max_delay;

	return delay < EAGER_DELAY ? 0 : delay / 5 * 4;
}

/* All has been flushed, and the next sample will wake us. */
static bool is_quiet(const struct server *server)
{
	return server->last_flush > server->last_sample + 2 * QUIET_NS;
}

static void wait_for_work(struct server *server)
{
	uint64_t now = clock_monotonic();
	uint64_t until = MIN(now + LONGEST_SLEEP, exporter_deadline(&server->exporter));

	if (flush_period(server) && !is_quiet(server))
		until = MIN(until, server->last_flush + flush_period(server));
	if (has_chores(server))
		until = MIN(until, server->next_attempt);
	if (server->services.naming_due > now)
		until = MIN(until, server->services.naming_due);
	if (server->backlog)
		until = now;
	loop_wait(until);
}

static void turn(struct server *server)
{
	uint64_t now = clock_monotonic();

	server_refresh(server);
	server_drain(server);
	if (now >= server->last_flush + flush_period(server)) {
		exporter_flush(&server->exporter);
		server->last_flush = now;
	}
	server->reload_wanted |= services_file_was_swapped(server, now);
	services_check_host(server, now);
	links_tick(&server->instance.links, now);
	do_chores(server, now);
	if (now >= exporter_deadline(&server->exporter)) {
		/* What the statistics count as selected must be on its way before them. */
		server_read_totals(server);
		server_drain(server);
		exporter_tick(&server->exporter, now);
	}
	ledger_publish(server->ledger, &server->exporter);
}

static void log_totals(const struct server *server)
{
	const struct host_state *host = server->instance.store.host_state;
	struct tally tally = manifest_tally(&server->instance.manifest);

	log_info(
		"%llu packets observed, %llu selected, %llu lost as the ring was full, %llu left out as own traffic",
		tally.observed, tally.selected, tally.events[EVENT_RING_FULL],
		tally.events[EVENT_OWN_TRAFFIC]);
	if (host && host->drops_without_interface)
		log_info("%llu more drops had no interface, so no sequence saw them",
			 host->drops_without_interface);
	if (tally.events[EVENT_EVICTIONS])
		log_warning("%llu held flows were evicted to make room; raise flows=",
			    tally.events[EVENT_EVICTIONS]);
	if (server->orphans)
		log_warning("%" PRIu64 " samples were lost, as their sequence is no longer known",
			    server->orphans);
}

/*
 * A `run` stops observing first, so that its last statistics count all that it reported. It
 * detaches last, because that takes tens of milliseconds for each hook.
 */
static int finish(struct server *server)
{
	struct instance *instance = &server->instance;
	bool transient = instance->manifest.transient;
	bool locked = pins_lock(&instance->pins, transient);
	bool drained;
	int err = transient && !server->error ? instance_stop_observing(instance) : 0;

	loop_unwatch(&server->ring_watch);
	services_close(server);
	if (!server->error)
		server_refresh(server);
	instance_read_totals(instance, locked);
	server_read_totals(server);
	server_drain(server);
	drained = !exporter_is_done(&server->exporter);
	server_announce(server);
	exporter_finish(&server->exporter);
	ledger_publish(server->ledger, &server->exporter);

	log_totals(server);
	store_set_own_traffic(&instance->store, NULL, 0);
	domain_claims_free(&server->domain_claims);
	instance->breathe = NULL;
	if (transient)
		return instance_clear(instance) ?: err;
	if (locked && !server->error && !instance->manifest.unfinished && drained &&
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

void server_await_collectors(struct server *server)
{
	uint64_t until = clock_monotonic() + ANSWER_TIMEOUT;
	const struct output *silent;

	while ((silent = first_connecting(&server->exporter)) && clock_monotonic() < until) {
		loop_wait(MIN(until, clock_monotonic() + ICMP_TIMEOUT));
		server_drain(server);
	}
	if (silent)
		log_warning("%s has not answered yet; 'psamp status' will tell how that ends",
			    silent->name);
	for (until = clock_monotonic() + ICMP_TIMEOUT; clock_monotonic() < until;)
		loop_wait(until);
	ledger_publish(server->ledger, &server->exporter);
}

int server_run(struct server *server)
{
	server->had_terminal = isatty(STDERR_FILENO);
	for (;;) {
		turn(server);
		if (server->stopping || exporter_is_done(&server->exporter))
			break;
		wait_for_work(server);
	}
	server->stopping = true;
	service_notify("STOPPING=1");
	return finish(server) ?: server->error;
}

void server_init(struct server *server, const struct invocation *invocation)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	*server = (struct server){
		.instance = INSTANCE_CLOSED,
		.invocation = invocation,
		.signal_watch = { .ready = read_signals, .context = server },
		.ring_watch = { .ready = wake, .context = server },
		.link_watch = { .ready = read_links, .context = server },

		.signals = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC),
		.ring_fd = -1,
	};
	server->instance.exporting = true;
	exporter_init(&server->exporter, catalog_of(server), true);
	server->exporter.sockets_changed = server_declare_own_traffic;
	server->exporter.context = server;
}

int server_prepare(struct server *server, const struct config *config,
		   const struct config *metering)
{
	return exporter_prepare(&server->exporter, config, metering)
		       ?: services_open(server, config);
}

int server_start(struct server *server, const struct config *config, uint64_t fingerprint)
{
	struct instance *instance = &server->instance;
	int err = pins_claim_exporter(&instance->pins, fingerprint)
			  ?: ledger_open(&server->ledger, &instance->pins);

	if (err)
		return err;
	server->ring_fd = fcntl(instance->store.ring, F_DUPFD_CLOEXEC, 0);
	server->ring = ring_buffer__new(server->ring_fd, server_take_sample, server, NULL);
	/* The ring is readable as soon as it holds anything, but only a wake-up is to count. */
	if (!server->ring || loop_watch(&server->ring_watch, server->ring_fd, EPOLLIN | EPOLLET) ||
	    loop_watch(&server->signal_watch, server->signals, EPOLLIN) ||
	    loop_watch(&server->link_watch, links_descriptor(&instance->links), EPOLLIN))
		return fail(last_error(), "cannot read the ring: %m");
	if (!attachment_has_tcx())
		links_mind_clsact(&instance->links, config->kubernetes);
	server->ledger->metrics_port = server->services.http.port;
	server->last_sample = clock_monotonic();
	instance->breathe = server_drain;
	instance->context = server;
	pins_unlock(&instance->pins);

	server_announce(server);
	instance_read_totals(instance, false);
	exporter_commit(&server->exporter, config);
	server_declare_own_traffic(server);
	server_read_totals(server);
	exporter_flush(&server->exporter);
	services_check_host(server, clock_monotonic());
	service_notify("READY=1");
	log_info("ready: %s", instance_summary(instance, (char[INSTANCE_SUMMARY_SIZE]){}));
	return 0;
}

int server_close(struct server *server)
{
	const int fds[] = { server->signals, server->ring_fd };
	int err = exporter_close(&server->exporter);

	loop_unwatch(&server->signal_watch);
	loop_unwatch(&server->ring_watch);
	loop_unwatch(&server->link_watch);
	services_close(server);
	domain_claims_free(&server->domain_claims);
	ledger_close(server->ledger);

	ring_buffer__free(server->ring);
	instance_close(&server->instance);
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		if (fds[i] >= 0)
			close(fds[i]);
	return err;
}
