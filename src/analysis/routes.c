// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Counts finished journeys: by path, by destination, and for each pair of points their delays. */
#include <string.h>
#include <sys/param.h>

#include "analysis/trace.h"

#define MAX_PAIRS 65536
#define MAX_COMPANIES 4096
/* Delays keep four digits, and once there are this many different ones, a single one. */
#define MAX_EXACT_DELAYS 524288

struct delay_key {
	struct pair_key pair;
	int64_t ns;
};

struct delay_count {
	struct delay_key key;
	uint64_t packets;
};

void routes_init(struct routes *routes)
{
	*routes = (struct routes){ .paths = MAP_OF(struct path_key),
				   .rows = MAP_OF(struct row_key),
				   .pairs = MAP_OF(struct pair_key),
				   .delays = MAP_OF(struct delay_key) };
}

void routes_free(struct routes *routes)
{
	struct pair *pair;

	map_for_each(pair, &routes->pairs)
		free(pair->delays.items);
	map_free(&routes->paths);
	map_free(&routes->rows);
	map_free(&routes->pairs);
	map_free(&routes->delays);
	free(routes->companies.items);
}

static int64_t rounded(int64_t value, int64_t below)
{
	int64_t unit = 1;

	while (llabs(value) / unit >= below)
		unit *= 10;
	return (value + (value < 0 ? -unit : unit) / 2) / unit * unit;
}

static void add_delay(struct routes *routes, struct pair_key key, int64_t ns)
{
	struct delay_key exact = { .pair = key, .ns = rounded(ns, 10000) };
	struct pair *pair = map_find(&routes->pairs, &key);
	struct delay_count *count;

	if (!pair && routes->pairs.count == MAX_PAIRS) {
		routes->lacks_pairs = true;
		return;
	}
	pair = pair ?: map_add(&routes->pairs, &key, sizeof(*pair));
	pair->least_ns = pair->matched ? MIN(pair->least_ns, ns) : ns;
	pair->most_ns = pair->matched ? MAX(pair->most_ns, ns) : ns;
	pair->matched++;

	if (routes->delays.count >= MAX_EXACT_DELAYS && !map_find(&routes->delays, &exact)) {
		exact.ns = rounded(ns, 10);
		routes->lacks_detail = true;
	}
	count = map_find(&routes->delays, &exact);
	if (!count)
		count = *list_add(&pair->delays) = map_add(&routes->delays, &exact, sizeof(*count));
	count->packets++;
}

/* A loop's path ends where it closes. */
static struct path_key path_of(const struct sighting *sightings, size_t count)
{
	struct path_key key = {};

	for (size_t i = 0; i < count && !key.is_loop; i++) {
		key.points[key.length++] = sightings[i].point;
		for (size_t earlier = 0; earlier < i; earlier++)
			key.is_loop |= sightings[earlier].point == sightings[i].point;
	}
	return key;
}

static uint64_t number_of_company(struct routes *routes, const struct company *company)
{
	size_t count = routes->companies.count;

	if (count && !memcmp(&routes->companies.items[count - 1], company, sizeof(*company)))
		return count - 1;
	if (count < MAX_COMPANIES)
		*list_add(&routes->companies) = *company;
	else
		routes->lacks_detail = true;
	return routes->companies.count - 1;
}

void routes_add(struct routes *routes, const struct sighting *sightings, size_t count,
		const __u64 destination[2], const struct company *company)
{
	struct path_key key = path_of(sightings, count);
	struct path *path = map_find(&routes->paths, &key);
	struct row_key row_key;
	struct row *row;

	if (!path && routes->paths.count == MAX_PATHS) {
		routes->left_out++;
		return;
	}
	path = path ?: map_add(&routes->paths, &key, sizeof(*path));
	path->packets++;
	routes->packets++;
	if (key.is_loop)
		return;

	row_key = (struct row_key){ .path = path,
				    .destination = { destination[0], destination[1] },
				    .company = number_of_company(routes, company) };
	if (routes->rows.count >= MAX_ROWS && !map_find(&routes->rows, &row_key))
		row_key = (struct row_key){ .path = path,
					    .company = routes->rows.count < 2 * MAX_ROWS
							       ? row_key.company
							       : 0 };
	routes->lacks_detail |= routes->rows.count >= MAX_ROWS;
	row = map_find(&routes->rows, &row_key) ?: map_add(&routes->rows, &row_key, sizeof(*row));
	row->packets++;
	for (size_t to = 1; to < count; to++)
		for (size_t from = 0; from < to; from++)
			add_delay(routes,
				  (struct pair_key){ .from = sightings[from].point,
						     .to = sightings[to].point },
				  (int64_t)(sightings[to].time_ns - sightings[from].time_ns));
}

static int compare_delays(const void *a, const void *b)
{
	return COMPARE((*(struct delay_count *const *)a)->key.ns,
		       (*(struct delay_count *const *)b)->key.ns);
}

static double percentile(const struct pair *pair, unsigned int percent)
{
	uint64_t rank = howmany(pair->matched * percent, 100), passed = 0;
	int64_t ns = 0;

	for_each(delay, &pair->delays) {
		ns = passed < rank ? (*delay)->key.ns : ns;
		passed += (*delay)->packets;
	}
	return (double)MIN(MAX(ns, pair->least_ns), pair->most_ns) / MICROSECOND;
}

json_t *routes_delays(struct pair *pair)
{
	list_sort(&pair->delays, compare_delays);
	return json_pack("{sf sf sf sf}", "min", (double)pair->least_ns / MICROSECOND, "median",
			 percentile(pair, 50), "p99", percentile(pair, 99), "max",
			 (double)pair->most_ns / MICROSECOND);
}
