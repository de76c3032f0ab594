// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "top/terminal.h"

#include <curses.h>
#include <locale.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <term.h>
#include <termios.h>
#include <unistd.h>

#include "base/log.h"
#include "base/text.h"

#define HELD_MESSAGES 50

static SCREEN *screen;
static struct termios former_modes;
static char reset_sequence[256];
static struct strings messages;

static const char *capability(const char *name)
{
	return tigetstr(name) ?: "";
}

bool terminal_is_usable(void)
{
	bool can_move;
	int status;

	if (!isatty(STDOUT_FILENO) || setupterm(NULL, STDOUT_FILENO, &status) == ERR)
		return false;
	can_move = *capability("cup");
	del_curterm(cur_term);
	return can_move;
}

/* endwin() is not safe in a signal handler, so this does the same by itself. */
static void restore_and_die(int number)
{
	if (screen && write(STDOUT_FILENO, reset_sequence, strlen(reset_sequence)) >= 0)
		tcsetattr(STDOUT_FILENO, TCSANOW, &former_modes);
	raise(number);
}

/* The commands themselves deal with SIGINT and SIGTERM. */
static void catch_fatal_signals(void)
{
	static const int numbers[] = { SIGHUP,	SIGQUIT, SIGILL,  SIGABRT, SIGBUS, SIGFPE,
				       SIGSEGV, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU };
	struct sigaction former,
		action = { .sa_handler = restore_and_die, .sa_flags = SA_RESETHAND };

	for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
		if (!sigaction(numbers[i], NULL, &former) && former.sa_handler == SIG_DFL)
			sigaction(numbers[i], &action, NULL);
}

static void hold_message(const char *message)
{
	if (messages.count == HELD_MESSAGES)
		free(messages.items[--messages.count]);
	strings_add(&messages, message);
}

int terminal_open(void)
{
	/* stdin may be the source of the reports, so it must not be read for keys. */
	FILE *keys = isatty(STDIN_FILENO) ? stdin : fopen("/dev/tty", "re") ?: fopen("/dev/null", "re");

	setlocale(LC_CTYPE, "");
	tcgetattr(STDOUT_FILENO, &former_modes);
	screen = memory_checked(newterm(NULL, stdout, keys));
	text_append(reset_sequence, sizeof(reset_sequence), "%s%s%s", capability("sgr0"),
		    capability("cnorm"), capability("rmcup"));
	catch_fatal_signals();
	atexit(terminal_close);
	if (isatty(STDERR_FILENO))
		log_divert(hold_message);
	cbreak();
	noecho();
	nodelay(stdscr, true);
	typeahead(-1);
	curs_set(0);
	return fileno(keys);
}

void terminal_close(void)
{
	if (!screen)
		return;
	endwin();
	delscreen(screen);
	screen = NULL;
	log_divert(NULL);
	for_each(message, &messages)
		log_info("%s", *message);
	strings_free(&messages);
}

const char *terminal_last_message(void)
{
	return messages.count ? messages.items[messages.count - 1] : "";
}
