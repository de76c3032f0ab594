// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Finds the subcommand, loads its configuration and runs it. */
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "commands/subcommand.h"
#include "config/arguments.h"
#include "config/completion.h"
#include "config/load.h"
#include "config/option.h"
#include "selection/stage_types.h"

#define EXIT_MISUSE 2

extern const struct subcommand subcommand_run, subcommand_attach, subcommand_export,
	subcommand_detach, subcommand_status, subcommand_replay, subcommand_collect,
	subcommand_trace, subcommand_check, subcommand_top;

static const struct subcommand *const subcommands[] = { &subcommand_run,    &subcommand_top,
							&subcommand_attach, &subcommand_export,
							&subcommand_detach, &subcommand_status,
							&subcommand_replay, &subcommand_collect,
							&subcommand_trace,  &subcommand_check };

static void print_overview(FILE *file)
{
	fputs("usage: psamp COMMAND [options]\n\nSamples packets in the kernel and exports them as PSAMP over IPFIX.\n\n",
	      file);
	for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
		fprintf(file, "  %-8s %s\n", subcommands[i]->name, subcommands[i]->summary);
	fputs("\n'psamp COMMAND --help' lists a command's options; 'psamp --version' the version.\n",
	      file);
}

static void print_selection_help(enum command command)
{
	fputs("\nThe stages are", stdout);
	for (size_t i = 0; stage_keyword(i); i++)
		printf("%s %s", i ? "," : "", stage_keyword(i));
	puts("; see 'man psamp'.");
	if (command == COMMAND_TOP) {
		puts("Without --select, top reads all of a file, and samples interfaces with '" TOP_LIVE_SELECT
		     "'.\n"
		     "With -i or -r, the operands are a filter expression as in tcpdump; see 'man pcap-filter'.\n"
		     "On a terminal the table is live. Otherwise, and for a file, it is printed at the end.");
		return;
	}
	puts("psamp keeps 1 packet in 1000 unless it has a filter or a --select. -s all keeps every packet.\n"
	     "With -i or -r, the operands are a filter expression as in tcpdump; see 'man pcap-filter'.\n"
	     "tcpdump's -n, -l, -p and -U are taken, as psamp behaves so by default; see --promiscuous.\n"
	     "To decode packets as tcpdump does, add -w - and pipe that to 'tcpdump -r -'.\n"
	     "A printed line has the time in UTC, the interface, the direction, the sequence's id after\n"
	     "'seq', the sampling rate, and the packet, whose 'len' is its IP length.");
}

static void print_help(const struct subcommand *subcommand)
{
	const char *input = subcommand->command == COMMAND_REPLAY ? "-r FILE" : "-i IFACE";
	bool selects = option_named("select")->commands & subcommand->command;

	printf("usage: psamp %s %s[options]\n", subcommand->name, subcommand->operands);
	if (selects)
		printf("       psamp %s %s [options] [EXPRESSION]\n", subcommand->name, input);
	printf("%s\n\n", subcommand->summary);
	config_print_help(subcommand->command, stdout);
	if (selects)
		print_selection_help(subcommand->command);
	printf("\nexample: %s\n", subcommand->example);
}

static const struct subcommand *subcommand_named(const char *name)
{
	struct suggestion suggestion = { .word = name };

	for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++) {
		if (!strcmp(subcommands[i]->name, name))
			return subcommands[i];
		suggestion_offer(&suggestion, subcommands[i]->name);
	}
	log_error(
		"there is no command '%.64s'; %s", name,
		*name == '-'
			? "put one before the options: 'psamp run -i eth0' for live traffic, or 'psamp replay -r FILE'"
			: suggestion_hint(&suggestion, "see 'psamp --help'"));
	return NULL;
}

static int run(const struct subcommand *subcommand, char **arguments)
{
	struct invocation invocation = { .command = subcommand->command,
					 .directory = getcwd(NULL, 0) };
	int status = EXIT_SUCCESS;
	struct config config;

	while (*arguments)
		strings_add(&invocation.arguments, *arguments++);
	if (config_load(&config, &invocation))
		status = EXIT_MISUSE;
	else if (config.help)
		print_help(subcommand);
	else if (subcommand->run(&config, &invocation))
		status = EXIT_FAILURE;
	config_free(&config);
	invocation_free(&invocation);
	return status;
}

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list arguments)
{
	return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, arguments);
}

/*
 * Opens /dev/null on any of stdin, stdout and stderr that is closed. Otherwise a BPF map or a
 * socket could get that descriptor number, and output would be written to it.
 */
static void fill_standard_descriptors(void)
{
	int fd;

	do
		fd = open("/dev/null", O_RDWR);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

int main(int argc, char **argv)
{
	const struct subcommand *subcommand;

	fill_standard_descriptors();
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	libbpf_set_print(getenv("PSAMP_DEBUG") ? print_libbpf : NULL);

	if (argc < 2) {
		print_overview(stderr);
		return EXIT_MISUSE;
	}
	if (!strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help")) {
		print_overview(stdout);
		return EXIT_SUCCESS;
	}
	if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V")) {
		puts("psamp " VERSION);
		return EXIT_SUCCESS;
	}
	if (!strcmp(argv[1], "--complete") && argc == 3) {
		completion_print(argv[2]);
		return EXIT_SUCCESS;
	}
	subcommand = subcommand_named(argv[1]);
	return subcommand ? run(subcommand, argv + 2) : EXIT_MISUSE;
}
