// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "analysis/trace.h"

#include <string.h>
#include <sys/param.h>
#include <zlib.h>

#include "base/clock.h"
#include "selection/catalog.h"

#define MAX_SIGHTINGS (1 << 19)
/* Journeys with one digest, a window or more apart, that are open at the same time. */
#define MAX_NAMESAKES 64
/* Live: how long a report may be on its way, and how long an exporter at work may be silent. */
#define EXPORT_DELAY (2 * SECOND)
#define LONGEST_SILENCE (30 * SECOND)
#define COMPANY_PERIOD (10 * MILLISECOND)

struct journey {
	struct journey *younger,
		*namesake; /* the next in all, and the next older with this digest */
	uint64_t digest, time_ns, arrived;
	__u64 destination[2];
	uint32_t flow; /* a checksum of addresses and ports, or 0 */
	bool collided, is_too_long;
	LIST(struct sighting) sightings;
};

struct digest {
	uint64_t value;
	struct journey *newest;
};

void trace_init(struct trace *trace, uint64_t window, bool live)
{
	*trace = (struct trace){ .window = window,
				 .live = live,
				 .places = MAP_OF(struct point_key),
				 .digests = MAP_OF(uint64_t) };
	knowledge_init(&trace->knowledge);
	routes_init(&trace->routes);
}

static uint64_t distance(uint64_t a, uint64_t b)
{
	return a > b ? a - b : b - a;
}

/* A packet is not missing where nobody was looking. An exporter's messages tell when it was. */
static const struct company *company_at(struct trace *trace, uint64_t time_ns)
{
	uint64_t slack = trace->window + (trace->live ? LONGEST_SILENCE : 0);

	if (trace->company_ns && distance(time_ns, trace->company_ns) < COMPANY_PERIOD)
		return &trace->company;
	trace->company = (struct company){};
	trace->company_ns = time_ns;
	for_each(each, &trace->points) {
		const struct trace_point *point = *each;
		uint64_t began = MIN(point->first_ns - MIN(point->first_ns, trace->window),
				     (point->origin->first_export + 1ULL) * SECOND);
		uint64_t ended = MAX(point->last_ns, point->origin->last_export * SECOND);

		if (time_ns >= began && time_ns <= ended + slack)
			trace->company.words[point->number / 64] |= UINT64_C(1)
								    << point->number % 64;
	}
	return &trace->company;
}

/* The TTL tells the order across routers, whatever the clocks say. */
static int compare_sightings(const void *a, const void *b)
{
	const struct sighting *first = a, *second = b;

	return COMPARE(second->ttl, first->ttl) ?: COMPARE(first->time_ns, second->time_ns) ?: COMPARE(first->point, second->point);
}

/* A point that sees one digest twice sees a loop only if the TTL has fallen. */
static bool is_one_packet(struct journey *journey)
{
	bool has_ttls = true;

	for_each(sighting, &journey->sightings)
		has_ttls &= sighting->ttl >= 0;
	for_each(sighting, &journey->sightings) {
		sighting->ttl = has_ttls ? sighting->ttl : -1;
		for (const struct sighting *earlier = journey->sightings.items; earlier < sighting;
		     earlier++)
			journey->collided |=
				earlier->point == sighting->point && earlier->ttl == sighting->ttl;
	}
	return !journey->collided;
}

static void finish_oldest(struct trace *trace, bool in_time)
{
	struct journey *journey = trace->oldest, **link;
	struct digest *digest = map_find(&trace->digests, &journey->digest);

	if (!in_time) {
		trace->overflow++;
	} else if (!is_one_packet(journey)) {
		trace->collisions++;
	} else {
		trace->too_long += journey->is_too_long;
		list_sort(&journey->sightings, compare_sightings);
		routes_add(&trace->routes, journey->sightings.items, journey->sightings.count,
			   journey->destination, company_at(trace, journey->time_ns));
	}

	for (link = &digest->newest; *link != journey;)
		link = &(*link)->namesake;
	*link = journey->namesake;
	if (!digest->newest) {
		map_remove(&trace->digests, digest);
		free(digest);
	}
	trace->oldest = journey->younger;
	trace->sightings -= journey->sightings.count;
	free(journey->sightings.items);
	free(journey);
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

static struct journey *journey_of(struct trace *trace, const struct view *view)
{
	struct digest *digest = map_find(&trace->digests, &view->digest)
					?: map_add(&trace->digests, &view->digest, sizeof(*digest));
	struct journey *journey;
	size_t namesakes = 0;

	for (journey = digest->newest; journey; journey = journey->namesake) {
		journey->collided |= ++namesakes == MAX_NAMESAKES;
		if (namesakes == MAX_NAMESAKES ||
		    distance(journey->time_ns, view->time_ns) <= trace->window)
			return journey;
	}
	journey = memory_zeroed(sizeof(*journey));
	*journey = (struct journey){ .younger = NULL,
				     .namesake = digest->newest,
				     .digest = view->digest,
				     .time_ns = view->time_ns,
				     .arrived = trace->live ? clock_monotonic() : 0 };
	digest->newest = *(trace->oldest ? &trace->newest->younger : &trace->oldest) = journey;
	trace->newest = journey;
	return journey;
}

static struct trace_point *point_of(struct trace *trace, const struct known_sequence *sequence,
				    const struct view *view)
{
	uint64_t from_report = view->direction ? view->egress | POINT_EGRESS : view->ingress;
	struct point_key key = { .place = sequence->point ?: from_report ?: sequence->key.id, .origin = sequence->key.origin };
	struct trace_point *point = map_find(&trace->places, &key);

	if (point || trace->points.count == MAX_POINTS)
		return point;
	point = map_add(&trace->places, &key, sizeof(*point));
	*point = (struct trace_point){ .key = key,
				       .number = trace->points.count,
				       .origin = sequence->origin,
				       .sequence = sequence,
				       .first_ns = view->time_ns };
	*list_add(&trace->points) = point;
	trace->company_ns = 0;
	return point;
}

static void add_sighting(struct trace *trace, struct trace_point *point, const struct view *view)
{
	struct journey *journey = journey_of(trace, view);
	struct flow flow = flow_of(&view->fields);
	uint32_t checksum;

	point->reports++;
	point->last_ns = MAX(point->last_ns, view->time_ns);
	if (view->fields.has & HAS_IP) {
		checksum = crc32(0, (const Bytef *)&flow, offsetof(struct flow, source_port)) | 1;
		journey->collided |= journey->flow && journey->flow != checksum;
		journey->flow = checksum;
		memcpy(journey->destination, flow.destination, sizeof(journey->destination));
	}
	journey->is_too_long |= journey->sightings.count == MAX_HOPS;
	if (journey->is_too_long)
		return;
	*list_add(&journey->sightings) =
		(struct sighting){ .time_ns = view->time_ns,
				   .point = point->number,
				   .ttl = view->has_ttl ? view->fields.ttl : -1 };
	for (trace->sightings++; trace->sightings > MAX_SIGHTINGS;)
		finish_oldest(trace, false);
}

void trace_take(struct trace *trace, const struct origin *origin, const struct record *record)
{
	struct known_sequence *sequence;
	struct trace_point *point;
	struct view view;

	if (!record_is_report(record)) {
		knowledge_learn(&trace->knowledge, origin, record);
		return;
	}
	view_read(&view, record, true);
	trace->without_time += view.has_digest && !(view.tells & TELLS_TIME);
	if (!(view.tells & TELLS_TIME))
		view.time_ns = record->export_time * SECOND;
	view.time_ns = MIN(view.time_ns, INT64_MAX / 2);
	sequence = knowledge_count(&trace->knowledge, origin, record, &view);
	trace->reports++;
	trace->without_digest += !view.has_digest;
	point = sequence && view.has_digest ? point_of(trace, sequence, &view) : NULL;
	trace->overflow += view.has_digest && !point;
	if (!point)
		return;
	/* A reload gives a point a new sequence in the same domain. Another domain's runs beside
	 * it. */
	if (point->sequence->key.domain != record->domain) {
		trace->parallel++;
		return;
	}
	point->sequence = sequence;
	trace->latest_ns = view.time_ns;
	add_sighting(trace, point, &view);
}

void trace_free(struct trace *trace)
{
	while (trace->oldest)
		finish_oldest(trace, false);
	map_free(&trace->digests);
	map_free(&trace->places);
	free(trace->points.items);
	routes_free(&trace->routes);
	knowledge_free(&trace->knowledge);
}
