// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* Finds the subcommand, loads its configuration and runs it. */
#include <bpf/libbpf.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"
#include "commands/commands.h"

#define EXIT_MISUSE 2

static const struct subcommand {
	const char *name;
	enum command command;
	command_fn *run;
	const char *operands, *summary, *example;
} subcommands[] = {
	{ .name = "run",
	  .command = COMMAND_RUN,
	  .run = command_run,
	  .operands = "IFACE... ",
	  .summary = "attach, export, and detach on SIGINT or SIGTERM",
	  .example = "sudo psamp run eth0 -s 'match proto=tcp dport=443 | count 1/100'" },
	{ .name = "attach",
	  .command = COMMAND_ATTACH,
	  .run = command_attach,
	  .operands = "IFACE... ",
	  .summary = "attach or reconfigure, and return; --export leaves an exporter running",
	  .example = "sudo psamp attach eth0 'veth*' -s 'random 1/1000' -e udp://collector:4739" },
	{ .name = "export",
	  .command = COMMAND_EXPORT,
	  .run = command_export,
	  .operands = "",
	  .summary = "export from an attached instance, in the foreground",
	  .example = "sudo psamp export -e file:samples.ipfix" },
	{ .name = "detach",
	  .command = COMMAND_DETACH,
	  .run = command_detach,
	  .operands = "",
	  .summary = "stop the exporter and remove all that the instance made",
	  .example = "sudo psamp detach" },
	{ .name = "status",
	  .command = COMMAND_STATUS,
	  .run = command_status,
	  .operands = "",
	  .summary = "show hooks, sequences, counters and losses",
	  .example = "sudo psamp status --json" },
	{ .name = "replay",
	  .command = COMMAND_REPLAY,
	  .run = command_replay,
	  .operands = "FILE... ",
	  .summary = "select and export from pcap or pcapng files; - is stdin",
	  .example =
		  "psamp replay day.pcap -s 'hash bob 1/256 init=0x9a3f9a3f digest' -e file:day.ipfix" },
	{ .name = "collect",
	  .command = COMMAND_COLLECT,
	  .run = command_collect,
	  .operands = "SOURCE... ",
	  .summary = "decode IPFIX from files, captures, or a URL to listen on",
	  .example = "psamp collect udp://:4739 --format pcap | wireshark -k -i -" },
	{ .name = "trace",
	  .command = COMMAND_TRACE,
	  .run = command_trace,
	  .operands = "SOURCE... ",
	  .summary = "join reports by digest: paths, one-way delay and loss",
	  .example = "psamp trace client.ipfix router.ipfix server.ipfix" },
	{ .name = "check",
	  .command = COMMAND_CHECK,
	  .run = command_check,
	  .operands = "[IFACE...] ",
	  .summary = "validate a configuration and print it resolved",
	  .example = "psamp check --config psamp.yaml" },
};

static void print_overview(FILE *file)
{
	fputs("usage: psamp COMMAND [options]\n\nSamples packets in the kernel and exports them as PSAMP over IPFIX.\n\n",
	      file);
	for (size_t i = 0; i < ARRAY_SIZE(subcommands); i++)
		fprintf(file, "  %-8s %s\n", subcommands[i].name, subcommands[i].summary);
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
		if (!strcmp(subcommands[i].name, name))
			return &subcommands[i];
		suggestion_offer(&suggestion, subcommands[i].name);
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

/* A closed standard descriptor would be given to a map or a socket, and then written to. */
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
