// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "top/live_table.h"

#include <curses.h>
#include <inttypes.h>
#include <langinfo.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/value.h"
#include "config/option.h"
#include "top/cells.h"
#include "top/terminal.h"

#define FIGURES " %8s %9s %7s %6s "
#define FIGURES_WIDTH 35
#define SHARE_WIDTH 8 /* with the spaces around it */
#define CUT_MARK "..."
#define LEAST_NAME 15
#define HEADING_LINES 3

/* In the order of enum grouping. */
static const char grouping_keys[GROUPINGS + 1] = "sdapfinw";

static size_t groupings_of(const struct live_table *table)
{
	return table->has_names ? GROUPINGS : BY_NAMESPACE;
}

/* Replaces the rest of the line. What does not fit is cut off, and does not wrap. */
static void put(int line, int column, const char *text)
{
	if (move(line, column) == ERR)
		return;
	clrtoeol();
	insstr(text);
}

/* Long names take the place of the bar first, and then that of the share. */
static void put_figures(int line, int name_width, char *figures)
{
	if (name_width + (int)strlen(figures) - 1 > COLS)
		figures[strlen(figures) - SHARE_WIDTH] = '\0';
	put(line, name_width, figures);
}

static void put_bar(int line, int column, double share)
{
	bool has_blocks = !strcmp(nl_langinfo(CODESET), "UTF-8");
	long length = lround(fmin(share, 1) * (COLS - 1 - column));

	if (move(line, column) == ERR)
		return;
	while (length-- > 0)
		addstr(has_blocks ? "\u2587" : "#");
}

static void put_row(const struct live_table *table, const struct ranking_result *result, int index,
		    int name_width)
{
	const struct traffic *traffic = &result->items[index].traffic;
	struct estimate ordered = table->order.by_packets ? traffic->packets : traffic->octets;
	bool has_size = traffic_has_octets(traffic);
	double total = (table->order.by_packets ? result->total.packets : result->total.octets).sum;
	char cells[4][CELL_SIZE], figures[sizeof(cells) + FIGURES_WIDTH];
	double seconds = result->seconds;
	int line = HEADING_LINES + index;

	snprintf(figures, sizeof(figures), FIGURES,
		 has_size ? cell_amount(8 * traffic->octets.sum / seconds, cells[0]) : "-",
		 cell_amount(traffic->packets.sum / seconds, cells[1]),
		 cell_margin(has_size ? ordered : traffic->packets, cells[2]),
		 cell_share(ordered.sum, total, cells[3]));
	put(line, 0, result->items[index].name);
	if (strlen(result->items[index].name) > (size_t)name_width)
		put(line, name_width - (int)strlen(CUT_MARK), CUT_MARK);
	put_figures(line, name_width, figures);
	put_bar(line, name_width + FIGURES_WIDTH, total > 0 ? ordered.sum / total : 0);
}

static void put_totals(const struct ranking_result *result)
{
	const struct traffic *total = &result->total;
	double seconds = result->seconds;
	char line[256] = "psamp top: ", bits[CELL_SIZE], packets[CELL_SIZE];

	if (total->seen_octets > 0)
		text_append(line, sizeof(line), "%sbit/s, ",
			    cell_amount(8 * total->octets.sum / seconds, bits));
	if (total->seen_packets > 0)
		text_append(line, sizeof(line), "%spackets/s in the last %.0f s, sampled 1 in %.0f",
			    cell_amount(total->packets.sum / seconds, packets), seconds,
			    total->packets.sum / total->seen_packets);
	else
		text_append(line, sizeof(line), "waiting for packets");
	put(0, 0, line);
	*line = '\0';
	if (result->lost)
		text_append(line, sizeof(line), "%" PRIu64 " reports were lost so far. ",
			    result->lost);
	if (result->left_out > 0)
		text_append(line, sizeof(line),
			    "Some reports are left out, as their sampling rate is unknown. ");
	text_append(line, sizeof(line), "%s", terminal_last_message());
	put(1, 0, line);
}

static void put_heading(const struct live_table *table, int name_width)
{
	char figures[2 * FIGURES_WIDTH];

	snprintf(figures, sizeof(figures), FIGURES, table->order.by_packets ? "bit/s" : "*bit/s",
		 table->order.by_packets ? "*packets" : "packets/s", "95%", "share");
	put(HEADING_LINES - 1, 0, grouping_names[table->order.by]);
	put_figures(HEADING_LINES - 1, name_width, figures);
	mvchgat(HEADING_LINES - 1, 0, -1, A_REVERSE, 0, NULL);
}

static void put_keys(const struct live_table *table)
{
	char line[128] = "";

	for (size_t i = 0; i < groupings_of(table); i++)
		text_append(line, sizeof(line), "%c %s  ", grouping_keys[i], grouping_names[i]);
	text_append(line, sizeof(line), "o order  q quit");
	put(LINES - 1, 0, line);
}

/* Every command that feeds the table ends cleanly on SIGTERM. */
static void quit(struct live_table *table)
{
	loop_unwatch(&table->keys);
	if (!loop_interrupted())
		raise(SIGTERM);
}

static void draw(struct live_table *table)
{
	struct ranking_result result;
	int rows, name_width = LEAST_NAME;

	table->error = table->rank(table->context, table->order, &result);
	if (table->error)
		quit(table);
	rows = MIN((int)result.count, LINES - HEADING_LINES - 1);
	for (int i = 0; i < rows; i++)
		name_width = MAX(name_width, (int)strlen(result.items[i].name));
	name_width = MAX(MIN(name_width, COLS - FIGURES_WIDTH + SHARE_WIDTH), LEAST_NAME);

	erase();
	put_totals(&result);
	put_heading(table, name_width);
	for (int i = 0; i < rows; i++)
		put_row(table, &result, i, name_width);
	put_keys(table);
	refresh();
	ranking_result_free(&result);
}

static void next_second(void *context)
{
	struct live_table *table = context;

	table->second = (clock_monotonic() - table->started) / SECOND;
	loop_set_timer(&table->timer, table->started + (table->second + 1) * SECOND);
	draw(table);
}

/* The keys are read by the next tick. This only notices that the terminal has hung up. */
static void check_terminal(void *context)
{
	struct live_table *table = context;

	if (!isatty(table->keys.fd))
		quit(table);
}

static void open_table(struct live_table *table)
{
	int keys = terminal_open();

	table->is_open = true;
	table->started = clock_monotonic();
	table->timer = (struct timer){ .fire = next_second, .context = table };
	table->keys = (struct watch){ .ready = check_terminal, .context = table };
	if (isatty(keys))
		loop_watch(&table->keys, keys, EPOLLIN);
	next_second(table);
}

void live_table_tick(struct live_table *table)
{
	bool has_changed = false;

	if (!table->is_open)
		open_table(table);
	/* ncurses reports a resized terminal as a key too. */
	for (int key; (key = getch()) != ERR; has_changed = true) {
		const char *grouping =
			key < KEY_MIN ? memchr(grouping_keys, key, groupings_of(table)) : NULL;

		if (grouping)
			table->order.by = grouping - grouping_keys;
		if (key == 'o')
			table->order.by_packets = !table->order.by_packets;
		if (key == 'q')
			quit(table);
	}
	if (has_changed)
		draw(table);
}

void live_table_close(struct live_table *table)
{
	loop_set_timer(&table->timer, 0);
	loop_unwatch(&table->keys);
	terminal_close();
}
