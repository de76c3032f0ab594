// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/shorthand.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/value.h"
#include "config/option.h"
#include "selection/stage_filter.h"
#include "transport/url.h"

/* `top` has the filter and the sequences for a group that lacks its own. It may be the group. */
static int expand_filter(struct group *group, const struct group *top, const char *directory)
{
	const struct option_spec *select = option_named("select");
	const struct strings *own = group->select.count ? &group->select : &top->select;
	const char *expression = group->filter ?: top->filter;
	struct strings sequences = {};
	size_t mark;
	char *stage;
	int err = 0;

	if (!expression)
		return 0;
	stage = stage_filter_text(expression);
	for_each(text, own)
		*list_add(&sequences) = string_format("%s | %s", stage, *text);
	if (!own->count)
		strings_add(&sequences, stage);
	option_clear(select, group);
	option_clear(option_named("filter"), group);
	mark = log_push("--filter with --select");
	for_each(text, &sequences)
		err = err ?: option_set(select, group, *text, directory);
	log_pop(mark);
	strings_free(&sequences);
	free(stage);
	return err;
}

int shorthand_expand_filters(struct config *config)
{
	int err = 0;

	for_each(group, &config->observe)
		err = err ?: expand_filter(group, &config->top, config->directory);
	return err ?: expand_filter(&config->top, &config->top, config->directory);
}

int shorthand_provide_for_capture(struct config *config)
{
	const struct option_spec *snaplen = option_named("write-snaplen");
	char *text;
	int err;

	config->has_capture = true;
	if (option_is_given(snaplen, &config->top))
		return 0;
	/* As in tcpdump, a length of 0 means whole packets. */
	text = string_format("%d", config_is_given(config, "snaplen") && config->snaplen
					   ? (int)config->snaplen
					   : MAX_WRITE_SNAPLEN);
	err = option_set(snaplen, &config->top, text, NULL);
	free(text);
	return err;
}

int shorthand_expand_write(struct config *config)
{
	bool reads_as_port = config->write && value_is_number(config->write, &(uint64_t){ 0 });
	char *text = config->write ? string_format(CAPTURE_PREFIX "%s%s", reads_as_port ? "./" : "",
						   config->write)
				   : NULL;
	int err = text ? option_set(option_named("export"), &config->top, text, NULL) : 0;

	option_clear(option_named("write"), &config->top);
	free(text);
	if (err || !config_count_captures(config) || config_is_given(config, "write-snaplen"))
		return err;
	err = shorthand_provide_for_capture(config);
	/* No report is sent, so a length that only a capture can have does no harm. */
	if (config->snaplen > MAX_SNAPLEN && config_count_captures(config) == config->export.count)
		option_clear(option_named("snaplen"), &config->top);
	return err;
}
