// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "base/background.h"

#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"

#define READY_FD (STDERR_FILENO + 1)

static int wait_for_child(pid_t child, int ready)
{
	char byte;
	bool detached = read(ready, &byte, 1) == 1;
	int status;

	close(ready);
	if (detached)
		return 1;
	if (waitpid(child, &status, 0) < 0)
		return fail(last_error(), "cannot wait for the exporter: %m");
	if (WIFSIGNALED(status))
		return fail(-EINTR, "the exporter ended before it was ready: %s",
			    strsignal(WTERMSIG(status)));
	return WEXITSTATUS(status) ? -EIO : 1;
}

int background_fork(void)
{
	pid_t parent = getpid(), child;
	int ends[2];

	signal(SIGCHLD, SIG_DFL);
	if (pipe(ends))
		return fail(last_error(), "cannot start the exporter: %m");
	child = fork();
	if (child) {
		close(ends[1]);
		return child > 0 ? wait_for_child(child, ends[0])
				 : fail(last_error(), "cannot start the exporter: %m");
	}
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent)
		_exit(1);
	dup2(ends[1], READY_FD);
	closefrom(READY_FD + 1);
	return 0;
}

void background_detach(void)
{
	int null = open("/dev/null", O_RDWR);

	prctl(PR_SET_PDEATHSIG, 0);
	setsid();
	log_to_syslog();
	for (int fd = 0; fd <= STDERR_FILENO; fd++)
		dup2(null, fd);
	close(null);
	if (chdir("/") || write(READY_FD, "", 1) != 1)
		log_warning("cannot tell the caller that the exporter is ready: %m");
	close(READY_FD);
}
