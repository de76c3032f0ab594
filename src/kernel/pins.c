// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "kernel/pins.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/log.h"

#define STANDARD_BPFFS "/sys/fs/bpf"
#define DIRECTORY_FLAGS (O_RDONLY | O_DIRECTORY | O_CLOEXEC)

/* In the order of removal: an instance has its maps for as long as it has a manifest. */
static const char *const own_names[] = { "links",   "moves",	"pending", "manifest", "counters",
					 "ordered", "own",	"ring",	   "ledger",   "local",
					 "drops",   "as_table", "exporter" };

/* Looks at the nearest directory on the path that exists. */
static bool is_in_bpffs(const char *path)
{
	char *copy = string_copy(path), *at = copy;
	struct statfs status = {};

	while (statfs(at, &status) && strcmp(at, ".") != 0 && strcmp(at, "/") != 0)
		at = dirname(at);
	free(copy);
	return status.f_type == BPF_FS_MAGIC;
}

static int make_directories(const char *path)
{
	char *copy = string_copy(path);
	int err = 0;

	for (char *slash = copy; !err && slash;) {
		slash = strchr(slash + 1, '/');
		if (slash)
			*slash = '\0';
		if (mkdir(copy, 0700) && errno != EEXIST)
			err = last_error();
		if (slash)
			*slash = '/';
	}
	free(copy);
	return err;
}

static int is_entry(const struct dirent *entry)
{
	return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int is_foreign(const struct dirent *entry)
{
	for (size_t i = 0; i < ARRAY_SIZE(own_names); i++)
		if (!strcmp(entry->d_name, own_names[i]))
			return false;
	return is_entry(entry);
}

static void list_entries(int directory, const char *name, int (*wanted)(const struct dirent *),
			 struct strings *names)
{
	struct dirent **entries = NULL;
	int count = scandirat(directory, name, &entries, wanted, NULL);

	for (int i = 0; i < count; i++) {
		strings_add(names, entries[i]->d_name);
		free(entries[i]);
	}
	free(entries);
}

static int mount_bpffs(const char *pin_dir)
{
	bool standard = !strncmp(pin_dir, STANDARD_BPFFS "/", strlen(STANDARD_BPFFS "/"));
	const char *place = standard ? STANDARD_BPFFS : pin_dir;
	int err = make_directories(place), fd = err ? -1 : open(place, DIRECTORY_FLAGS);
	struct strings hidden = {};

	if (fd < 0)
		return fail(err ?: last_error(), "cannot make %s (%m); choose another --pin-dir",
			    place);
	/* Of two that mount at once, the second would hide what the first has pinned. */
	flock(fd, LOCK_EX);
	list_entries(fd, ".", is_entry, &hidden);
	if (is_in_bpffs(place))
		err = 0;
	else if (hidden.count)
		err = fail(
			-ENOTEMPTY,
			"%s is not in bpffs, and mounting that would hide its files; choose another --pin-dir",
			place);
	else if (mount("bpf", place, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700"))
		err = fail(
			last_error(),
			"cannot mount bpffs on %s (%m); that takes CAP_SYS_ADMIN, so have root run 'mount -t bpf bpf %s'",
			place, place);
	strings_free(&hidden);
	close(fd);
	return err;
}

/* -ENOENT may also mean that someone removed the directory while this waited for it. */
static int open_locked(struct pins *pins, bool create)
{
	int err = create ? make_directories(pins->path) : 0;
	struct stat status;

	if (err)
		return err;
	pins->directory = open(pins->path, DIRECTORY_FLAGS);
	if (pins->directory < 0)
		return last_error();
	if (pins_lock(pins, true) && !fstat(pins->directory, &status) && status.st_nlink)
		return 0;
	close(pins->directory);
	pins->directory = -1;
	return -ENOENT;
}

int pins_open(struct pins *pins, const char *pin_dir, const char *name, enum pins_mode mode)
{
	int err = 0, attempts = mode == PINS_EXISTING ? 1 : 100;

	*pins = PINS_CLOSED;
	pins->path = string_format("%s/%s", pin_dir, name);
	if (!is_in_bpffs(pins->path)) {
		if (mode != PINS_CREATE_AND_MOUNT)
			return mode == PINS_CREATE ? 0 : -ENOENT;
		err = mount_bpffs(pin_dir);
	}
	if (err)
		return err;
	do
		err = open_locked(pins, mode != PINS_EXISTING);
	while (err == -ENOENT && --attempts);
	if (!err || (err == -ENOENT && mode == PINS_EXISTING))
		return err;
	return fail(err, "cannot open %s (%s); %s", pins->path, strerror(-err),
		    err == -EACCES
			    ? "run this as root (sudo)"
			    : "choose a --pin-dir that is writable and has no dot in its name");
}

void pins_close(struct pins *pins)
{
	if (pins->exporter >= 0)
		close(pins->exporter);
	if (pins->directory >= 0)
		close(pins->directory);
	free(pins->path);
	*pins = PINS_CLOSED;
}

bool pins_lock(const struct pins *pins, bool wait)
{
	return !pins_in_use(pins) || !flock(pins->directory, LOCK_EX | (wait ? 0 : LOCK_NB));
}

void pins_unlock(const struct pins *pins)
{
	if (pins_in_use(pins))
		flock(pins->directory, LOCK_UN);
}

int pins_put(const struct pins *pins, const char *name, int fd)
{
	char pending[PATH_MAX];

	if (!pins_in_use(pins))
		return 0;
	snprintf(pending, sizeof(pending), "%s/pending", pins->path);
	pins_drop(pins, "pending");
	if (bpf_obj_pin(fd, pending) || renameat(pins->directory, "pending", pins->directory, name))
		return fail(last_error(), "cannot pin %s/%s: %m", pins->path, name);
	return 0;
}

int pins_add_link(const struct pins *pins, const char *name, int fd)
{
	char path[PATH_MAX];
	int err;

	snprintf(path, sizeof(path), "%s/%s", pins->path, name);
	err = bpf_obj_pin(fd, path);
	if (err) {
		pins_make_folder(pins, "links");
		pins_drop_link(pins, name);
		err = bpf_obj_pin(fd, path);
	}
	return err ? fail(err, "cannot pin %s: %s", path, strerror(-err)) : 0;
}

int pins_get(const struct pins *pins, const char *name)
{
	char path[PATH_MAX];

	if (!pins_in_use(pins))
		return -ENOENT;
	snprintf(path, sizeof(path), "%s/%s", pins->path, name);
	return bpf_obj_get(path);
}

void pins_drop(const struct pins *pins, const char *name)
{
	if (pins_in_use(pins) && unlinkat(pins->directory, name, 0))
		unlinkat(pins->directory, name, AT_REMOVEDIR);
}

void pins_make_folder(const struct pins *pins, const char *name)
{
	if (pins_in_use(pins))
		mkdirat(pins->directory, name, 0700);
}

void pins_drop_folder(const struct pins *pins, const char *name)
{
	struct strings entries = {};
	char path[PATH_MAX];

	if (pins_in_use(pins))
		list_entries(pins->directory, name, is_entry, &entries);
	for_each(entry, &entries) {
		snprintf(path, sizeof(path), "%s/%s", name, *entry);
		pins_drop(pins, path);
	}
	strings_free(&entries);
	pins_drop(pins, name);
}

/* The kernel would release an unpinned link in its own time; this does it now. */
void pins_drop_link(const struct pins *pins, const char *name)
{
	int fd = pins_get(pins, name);

	if (fd >= 0) {
		bpf_link_detach(fd);
		close(fd);
	}
	pins_drop(pins, name);
}

void pins_list_links(const struct pins *pins, const char *prefix, struct strings *names)
{
	struct strings entries = {};

	if (pins_in_use(pins))
		list_entries(pins->directory, "links", is_entry, &entries);
	for_each(entry, &entries)
		if (!strncmp(*entry, prefix, strlen(prefix)))
			*list_add(names) = string_format("links/%s", *entry);
	strings_free(&entries);
}

uint64_t pins_identity(const struct pins *pins, const char *name)
{
	struct stat status;

	return pins_in_use(pins) && !fstatat(pins->directory, name, &status, 0) ? status.st_ino : 0;
}

int pins_clear(struct pins *pins)
{
	struct strings names = {};
	int err = 0;

	if (!pins_in_use(pins))
		return 0;
	if (!pins_identity(pins, "manifest"))
		list_entries(pins->directory, ".", is_foreign, &names);
	if (names.count)
		err = fail(
			-ENOTEMPTY,
			"%s holds '%s', so it is not psamp's; choose another --name or --pin-dir",
			pins->path, names.items[0]);
	else
		pins_list_links(pins, "", &names);
	for (size_t i = 0; !err && i < names.count; i++)
		pins_drop_link(pins, names.items[i]);
	if (!err)
		pins_drop_folder(pins, "moves");
	for (size_t i = 0; !err && i < ARRAY_SIZE(own_names); i++)
		pins_drop(pins, own_names[i]);
	/* The next claim is on a new directory. */
	if (!err && pins->exporter >= 0) {
		close(pins->exporter);
		pins->exporter = -1;
	}
	strings_free(&names);
	return err;
}

void pins_remove_directory(struct pins *pins)
{
	char *parent;

	if (!pins_in_use(pins) || rmdir(pins->path))
		return;
	/* This fails, as it should, while another instance is there or if it is the mount point. */
	parent = string_copy(pins->path);
	rmdir(dirname(parent));
	free(parent);
}
