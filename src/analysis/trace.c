// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/trace.h"

#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "base/clock.h"
#include "base/value.h"
#include "selection/catalog.h"

#define MAX_OBSERVATIONS (1 << 19)
/*
 * This limits the unfinished trajectories that have the same digest but lie more than a window
 * apart.
 */
#define MAX_SAME_DIGEST 64
/* In a live trace, a report may take this long to reach us. */
#define EXPORT_DELAY (2 * SECOND)
/* In a live trace, an exporter still counts as active after it has been silent for this long. */
#define LONGEST_SILENCE (30 * SECOND)
#define ACTIVE_POINTS_PERIOD (10 * MILLISECOND)

struct trajectory {
	/*
	 * `next` is the next newer trajectory in the trace's queue, and `same_digest` is the next
	 * older one with the same digest.
	 */
	struct trajectory *next, *same_digest;
	uint64_t digest, time_ns, arrived;
	__u64 destination[2];
	/* This is a checksum of the IP addresses, or 0 if no report has given them. */
	uint32_t flow;
	bool collided, is_too_long;
	LIST(struct observation) observations;
};

struct digest {
	uint64_t value;
	struct trajectory *newest;
};

void trace_init(struct trace *trace, uint64_t window, bool live)
{
	*trace = (struct trace){ .window = window,
				 .live = live,
				 .points_by_key = HASHMAP_OF(struct point_key),
				 .digests = HASHMAP_OF(uint64_t) };
	interpretations_init(&trace->interpretations);
	path_stats_init(&trace->stats);
}

static uint64_t distance(uint64_t a, uint64_t b)
{
	return a > b ? a - b : b - a;
}

/*
 * Returns the points that were exporting at this time, because a packet must not count as lost at a
 * point that was not. The times of a point's reports and of its exporter's messages show when it
 * was.
 */
static const struct active_points *active_points_at(struct trace *trace, uint64_t time_ns)
{
	uint64_t slack = trace->window + (trace->live ? LONGEST_SILENCE : 0);

	if (trace->active_ns && distance(time_ns, trace->active_ns) < ACTIVE_POINTS_PERIOD)
		return &trace->active;
	trace->active = (struct active_points){};
	trace->active_ns = time_ns;
	for_each(each, &trace->points) {
		const struct trace_point *point = *each;
		uint64_t began = MIN(point->first_ns - MIN(point->first_ns, trace->window),
				     (point->origin->first_export + 1ULL) * SECOND);
		uint64_t ended = MAX(point->last_ns, point->origin->last_export * SECOND);

		if (time_ns >= began && time_ns <= ended + slack)
			trace->active.words[point->number / 64] |= UINT64_C(1)
								   << point->number % 64;
	}
	return &trace->active;
}

/* Orders by descending TTL first, which is right across routers even if their clocks disagree. */
static int compare_observations(const void *a, const void *b)
{
	const struct observation *first = a, *second = b;

	return COMPARE(second->ttl, first->ttl) ?: COMPARE(first->time_ns, second->time_ns) ?: COMPARE(first->point, second->point);
}

/*
 * Returns false if the trajectory mixes packets that have the same digest. If a point reported the
 * digest twice, that is a loop only if the TTLs differ. If any report lacks the TTL, this function
 * discards the TTLs of all.
 */
static bool is_one_packet(struct trajectory *trajectory)
{
	bool has_ttls = true;

	for_each(observation, &trajectory->observations)
		has_ttls &= observation->ttl >= 0;
	for_each(observation, &trajectory->observations) {
		observation->ttl = has_ttls ? observation->ttl : -1;
		for (const struct observation *earlier = trajectory->observations.items;
		     earlier < observation; earlier++)
			trajectory->collided |= earlier->point == observation->point &&
						earlier->ttl == observation->ttl;
	}
	return !trajectory->collided;
}

/*
 * Counts the oldest trajectory and frees it. Without `in_time`, it is being evicted before it is
 * complete, and counts only as overflow.
 */
static void finish_oldest(struct trace *trace, bool in_time)
{
	struct trajectory *trajectory = trace->oldest, **link;
	struct digest *digest = hashmap_find(&trace->digests, &trajectory->digest);

	if (!in_time) {
		trace->overflow++;
	} else if (!is_one_packet(trajectory)) {
		trace->collisions++;
	} else {
		trace->too_long += trajectory->is_too_long;
		list_sort(&trajectory->observations, compare_observations);
		path_stats_add(&trace->stats, trajectory->observations.items,
			       trajectory->observations.count, trajectory->destination,
			       active_points_at(trace, trajectory->time_ns));
	}

	for (link = &digest->newest; *link != trajectory;)
		link = &(*link)->same_digest;
	*link = trajectory->same_digest;
	if (!digest->newest) {
		hashmap_remove(&trace->digests, digest);
		free(digest);
	}
	trace->oldest = trajectory->next;
	trace->observations -= trajectory->observations.count;
	free(trajectory->observations.items);
	free(trajectory);
}

void trace_advance(struct trace *trace, uint64_t time_ns)
{
	while (trace->oldest &&
	       (time_ns == UINT64_MAX || trace->oldest->time_ns + trace->window < time_ns))
		finish_oldest(trace, true);
}

void trace_advance_live(struct trace *trace)
{
	uint64_t now = clock_monotonic();

	while (trace->oldest && trace->oldest->arrived + trace->window + EXPORT_DELAY < now)
		finish_oldest(trace, true);
}

/* Returns the trajectory that the report belongs to, and starts a new one if there is none. */
static struct trajectory *trajectory_of(struct trace *trace, const struct decoded_report *decoded)
{
	struct digest *digest =
		hashmap_find(&trace->digests, &decoded->digest)
			?: hashmap_add(&trace->digests, &decoded->digest, sizeof(*digest));
	struct trajectory *trajectory;
	size_t same_digests = 0;

	for (trajectory = digest->newest; trajectory; trajectory = trajectory->same_digest) {
		trajectory->collided |= ++same_digests == MAX_SAME_DIGEST;
		if (same_digests == MAX_SAME_DIGEST ||
		    distance(trajectory->time_ns, decoded->time_ns) <= trace->window)
			return trajectory;
	}
	trajectory = memory_zeroed(sizeof(*trajectory));
	*trajectory = (struct trajectory){ .next = NULL,
					   .same_digest = digest->newest,
					   .digest = decoded->digest,
					   .time_ns = decoded->time_ns,
					   .arrived = trace->live ? clock_monotonic() : 0 };
	digest->newest = *(trace->oldest ? &trace->newest->next : &trace->oldest) = trajectory;
	trace->newest = trajectory;
	return trajectory;
}

/* Returns the report's point, and adds it if it is new. Returns NULL if there is no room for it. */
static struct trace_point *point_of(struct trace *trace, const struct remote_sequence *sequence,
				    const struct decoded_report *decoded)
{
	uint64_t from_report =
		decoded->direction ? decoded->egress | POINT_EGRESS : decoded->ingress;
	struct point_key key = { .place = sequence->point ?: from_report ?: sequence->key.id, .origin = sequence->key.origin };
	struct trace_point *point = hashmap_find(&trace->points_by_key, &key);

	if (point || trace->points.count == MAX_POINTS)
		return point;
	point = hashmap_add(&trace->points_by_key, &key, sizeof(*point));
	*point = (struct trace_point){ .key = key,
				       .number = trace->points.count,
				       .origin = sequence->origin,
				       .sequence = sequence,
				       .first_ns = decoded->time_ns };
	*list_add(&trace->points) = point;
	trace->active_ns = 0;
	return point;
}

static void add_observation(struct trace *trace, struct trace_point *point,
			    const struct decoded_report *decoded)
{
	struct trajectory *trajectory = trajectory_of(trace, decoded);
	struct flow flow = flow_of(&decoded->fields);
	uint32_t checksum;

	point->reports++;
	point->last_ns = MAX(point->last_ns, decoded->time_ns);
	if (decoded->fields.has & HAS_IP) {
		checksum = crc32(0, (const Bytef *)&flow, offsetof(struct flow, source_port)) | 1;
		trajectory->collided |= trajectory->flow && trajectory->flow != checksum;
		trajectory->flow = checksum;
		memcpy(trajectory->destination, flow.destination, sizeof(trajectory->destination));
	}
	trajectory->is_too_long |= trajectory->observations.count == MAX_HOPS;
	if (trajectory->is_too_long)
		return;
	*list_add(&trajectory->observations) =
		(struct observation){ .time_ns = decoded->time_ns,
				      .point = point->number,
				      .ttl = decoded->has_ttl ? decoded->fields.ttl : -1 };
	for (trace->observations++; trace->observations > MAX_OBSERVATIONS;)
		finish_oldest(trace, false);
}

void trace_take(struct trace *trace, const struct origin *origin, const struct record *record)
{
	struct remote_sequence *sequence;
	struct trace_point *point;
	struct decoded_report decoded;

	if (!record_is_report(record)) {
		interpretations_read(&trace->interpretations, origin, record);
		return;
	}
	report_decode(&decoded, record, true);
	trace->without_time += decoded.has_digest && !(decoded.present & PRESENT_TIME);
	decoded.time_ns = MIN(report_time(&decoded), INT64_MAX / 2);
	sequence = interpretations_count(&trace->interpretations, origin, record, &decoded);
	trace->reports++;
	trace->without_digest += !decoded.has_digest;
	point = sequence && decoded.has_digest ? point_of(trace, sequence, &decoded) : NULL;
	trace->overflow += decoded.has_digest && !point;
	if (!point)
		return;
	/*
	 * After a reload, a point has a new sequence in the same domain, which replaces the old
	 * one. A sequence in another domain runs in parallel and would report packets twice, so it
	 * is ignored.
	 */
	if (point->sequence->key.domain != record->domain) {
		trace->parallel++;
		return;
	}
	point->sequence = sequence;
	trace->latest_ns = decoded.time_ns;
	add_observation(trace, point, &decoded);
}

void trace_free(struct trace *trace)
{
	while (trace->oldest)
		finish_oldest(trace, false);
	hashmap_free(&trace->digests);
	hashmap_free(&trace->points_by_key);
	free(trace->points.items);
	path_stats_free(&trace->stats);
	interpretations_free(&trace->interpretations);
}
