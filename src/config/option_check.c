// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "config/option_check.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/inet.h"
#include "base/log.h"
#include "config/config.h"
#include "selection/stage_filter.h"
#include "selection/tunnels.h"
#include "transport/url.h"

#define MAX_NAME 48
#define MAX_PATTERN 1024
#define MAX_PEER 254

int option_check_pattern(char **text, const char *directory __attribute__((unused)))
{
	if (!strncasecmp(*text, "init=", strlen("init=")))
		return invalid("init= belongs to a sequence; put the whole sequence in quotes");
	if (!**text || strpbrk(*text, " \t\n/") || strnlen(*text, MAX_PATTERN) == MAX_PATTERN)
		return invalid("'%.64s' cannot be an interface; give one name or glob at a time",
			       *text);
	return 0;
}

int option_check_sequence(char **text, const char *directory)
{
	struct composite_selector *composite;
	int err;

	if (strlen(*text) > MAX_SEQUENCE_TEXT)
		return invalid("a sequence has at most %d characters; shorten it",
			       MAX_SEQUENCE_TEXT);
	if (!strncmp(*text, INNER_PREFIX, strlen(INNER_PREFIX)))
		return invalid("--inner is an option; put it outside the quotes");
	err = composite_parse(*text, directory, &composite);
	if (!err)
		string_set(text, composite->written);
	composite_put(composite);
	return err;
}

int option_check_filter(char **text, const char *directory)
{
	char *stage = stage_filter_text(*text);
	int err = strchr(*text, '"')
			  ? invalid("a filter expression holds no quotes; leave them out")
			  : option_check_sequence(&stage, directory);

	free(stage);
	return err;
}

int option_check_tunnel_ports(char **text, const char *directory __attribute__((unused)))
{
	return tunnel_ports_parse(&(struct tunnel_ports){}, *text);
}

int option_check_url(char **text, const char *directory __attribute__((unused)))
{
	struct url url;
	int err = url_parse(*text, &url);

	if (!err)
		string_set(text, url.text);
	url_free(&url);
	return err;
}

int option_check_address(char **text, const char *directory __attribute__((unused)))
{
	return inet_parse(*text, &(uint128_t){ 0 })
		       ? 0
		       : invalid("'%.64s' is not an address; write it like 192.0.2.1 or 2001:db8::1",
				 *text);
}

int option_check_endpoint(char **text, const char *directory __attribute__((unused)))
{
	struct url url;
	int err = url_parse_endpoint(*text, &url);

	url_free(&url);
	return err;
}

/* The name becomes a directory in bpffs, which allows no dots. */
int option_check_name(char **text, const char *directory __attribute__((unused)))
{
	size_t length =
		strspn(*text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-");

	if (!length || length > MAX_NAME || (*text)[length])
		return invalid(
			"'%.64s' cannot name an instance; use up to %d letters, digits, - and _",
			*text, MAX_NAME);
	return 0;
}

int option_check_path(char **text, const char *directory __attribute__((unused)))
{
	return **text ? 0 : invalid("the path is empty; give one");
}

/* Resolves the path now, because the file is read again later from another working directory. */
int option_check_file(char **text, const char *directory)
{
	char *path = file_path_from(directory, *text);
	int err = option_check_path(text, directory);

	free(*text);
	*text = path;
	return err;
}

/*
 * bpffs allows no dot in a name, so under /sys/fs/bpf a dot may stand only in . and .. components.
 */
int option_check_pin_dir(char **text, const char *directory)
{
	static const char bpffs[] = "/sys/fs/bpf/";
	int err = option_check_file(text, directory);

	if (!err && !strncmp(*text, bpffs, strlen(bpffs)))
		for (const char *dot = *text; (dot = strchr(dot + 1, '.'));)
			if (!strchr("/.", dot[-1]) || !strchr("/.", dot[1]))
				return invalid(
					"bpffs allows no dot in a name; choose another than '%.64s'",
					*text);
	return err;
}

int option_check_elements(char **text, const char *directory __attribute__((unused)))
{
	struct element_list list = {};
	int err = element_list_parse(&list, *text);

	free(*text);
	*text = element_list_text(&list);
	return err;
}

int option_check_fields(char **text, const char *directory)
{
	char *list = string_copy(*text + (**text == '+'));
	int err = option_check_elements(&list, directory);
	char *whole = string_format("%s%s", **text == '+' ? "+" : "", list);

	free(list);
	free(*text);
	*text = whole;
	return err;
}

int option_check_device(char **text, const char *directory __attribute__((unused)))
{
	if (!**text || strpbrk(*text, " \t\n/") || strlen(*text) >= IF_NAMESIZE)
		return invalid(
			"'%.64s' cannot be an interface; give one name of up to %d characters",
			*text, IF_NAMESIZE - 1);
	return 0;
}

int option_check_peer(char **text, const char *directory __attribute__((unused)))
{
	return **text && **text != '.' && !strpbrk(*text, ", \t") &&
			       strnlen(*text, MAX_PEER + 1) <= MAX_PEER
		       ? 0
		       : invalid("'%.64s' is not a name; give one name or address at a time",
				 *text);
}
