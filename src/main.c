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
#include "config/load.h"

#define EXIT_MISUSE 2

extern const struct subcommand subcommand_run, subcommand_attach, subcommand_export,
	subcommand_detach, subcommand_status, subcommand_replay, subcommand_collect,
	subcommand_trace, subcommand_check;

static const struct subcommand *const subcommands[] = { &subcommand_run,     &subcommand_attach,
							&subcommand_export,  &subcommand_detach,
							&subcommand_status,  &subcommand_replay,
							&subcommand_collect, &subcommand_trace,
							&subcommand_check };

static void print_overview(FILE *file)
{
	fputs("usage: psamp COMMAND [options]\n\nSamples packets in the kernel and exports them as PSAMP over IPFIX.\n\n",
	      file);
	for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
		fprintf(file, "  %-8s %s\n", subcommands[i]->name, subcommands[i]->summary);
	fputs("\n'psamp COMMAND --help' lists a command's options; 'psamp --version' the version.\n",
	      file);
}

static void print_help(const struct subcommand *subcommand)
{
	printf("usage: psamp %s %s[options]\n%s\n\n", subcommand->name, subcommand->operands,
	       subcommand->summary);
	config_print_help(subcommand->command, stdout);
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
	log_error("there is no command '%.64s'; %s", name,
		  suggestion_hint(&suggestion, "see 'psamp --help'"));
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
	subcommand = subcommand_named(argv[1]);
	return subcommand ? run(subcommand, argv + 2) : EXIT_MISUSE;
}
