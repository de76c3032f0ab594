// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
/* An exporter's claim on its instance, by which others find it and stop it. */
#include "instance/exporter_lock.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/pidfd.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "base/log.h"
#include "config/yaml.h"

#define STOP_TIMEOUT_MS 15000
/* The kernel takes tens of milliseconds to release each link that a killed process held. */
#define KILL_TIMEOUT_MS (10 * 60 * 1000)

/* Closing any descriptor of the directory would end the claim, so there is only ever one. */
static int exporter_directory(struct pins *pins)
{
	if (pins->exporter < 0)
		pins->exporter =
			openat(pins->directory, "exporter", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	return pins->exporter;
}

/* The kernel keeps a record lock's holder and length, and forgets both when the holder dies. */
bool exporter_lock_find(struct pins *pins, struct exporter_lock *lock)
{
	struct flock holder = { .l_type = F_WRLCK };

	if (!pins_in_use(pins) || fcntl(exporter_directory(pins), F_GETLK, &holder) ||
	    holder.l_type == F_UNLCK)
		return false;
	*lock = (struct exporter_lock){ .pid = holder.l_pid, .fingerprint = holder.l_len };
	return true;
}

int exporter_lock_take(struct pins *pins, uint64_t fingerprint)
{
	struct flock lock = { .l_type = F_RDLCK, .l_len = (off_t)fingerprint };
	struct flock rest = { .l_type = F_UNLCK, .l_start = (off_t)fingerprint };

	if (!pins_in_use(pins))
		return 0;
	mkdirat(pins->directory, "exporter", 0700);
	if (fcntl(exporter_directory(pins), F_SETLK, &lock) ||
	    fcntl(pins->exporter, F_SETLK, &rest))
		return fail(last_error(), "cannot lock %s/exporter: %m", pins->path);
	return 0;
}

static bool signal_and_wait(int pidfd, int signal)
{
	if (pidfd_send_signal(pidfd, SIGCONT, NULL, 0) || pidfd_send_signal(pidfd, signal, NULL, 0))
		return errno == ESRCH;
	return poll(&(struct pollfd){ .fd = pidfd, .events = POLLIN }, 1,
		    signal == SIGKILL ? KILL_TIMEOUT_MS : STOP_TIMEOUT_MS) > 0;
}

int exporter_lock_stop_holder(struct pins *pins)
{
	struct exporter_lock lock, still;
	bool stopped;
	int pidfd;

	if (!exporter_lock_find(pins, &lock))
		return 0;
	pidfd = lock.pid ? pidfd_open(lock.pid, 0) : -1;
	/* Only if it holds the lock after it was opened is the process surely the exporter. */
	stopped = !exporter_lock_find(pins, &still) ||
		  (pidfd >= 0 && still.pid == lock.pid &&
		   (signal_and_wait(pidfd, SIGTERM) || signal_and_wait(pidfd, SIGKILL)));
	if (pidfd >= 0)
		close(pidfd);
	if (!stopped)
		return fail(
			-EPERM,
			"cannot stop the exporter of %s, which is another user's or in another container; stop it there",
			pins->path);
	return 0;
}

/* This goes up when an `attach` has to replace the exporter of an earlier release. */
#define EXPORTER_GENERATION 1

uint64_t exporter_fingerprint(const struct config *config)
{
	char *text = config_text(config, SCOPE_EXPORT);
	uLong crc = crc32_z(EXPORTER_GENERATION, (const Bytef *)text, strlen(text));

	for_each(url, &config->export)
		if (!strncmp(*url, "file:", strlen("file:")) && (*url)[strlen("file:")] != '/')
			crc = crc32_z(crc, (const Bytef *)config->directory,
				      strlen(config->directory));
	free(text);
	return EXPORTER_IN_FOREGROUND + 1 + crc;
}
