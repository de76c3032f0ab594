// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "transport/rotation.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/directory.h"
#include "base/file.h"
#include "base/log.h"
#include "base/value.h"

/* A 0 stands for any digit. The serial number may grow longer. */
#define STAMP_SHAPE "-00000000T000000Z-000000"

struct old_file {
	char *path;
	size_t through_time; /* the length of the path up to its serial number */
	struct timespec written;
};

static const char *base_of(const char *path)
{
	return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

static const char *suffix_of(const char *pattern)
{
	const char *base = base_of(pattern);

	return strchrnul(base + (*base != '\0'), '.');
}

char *rotation_path(const char *pattern, unsigned int serial)
{
	const char *suffix = suffix_of(pattern);
	time_t now = (time_t)(clock_wall() / SECOND);
	char stamp[32];

	strftime(stamp, sizeof(stamp), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &(struct tm){}));
	return string_format("%.*s-%s-%06u%s", (int)(suffix - pattern), pattern, stamp, serial,
			     suffix);
}

static bool is_rotated_name(const char *pattern, const char *name)
{
	const char *base = base_of(pattern), *suffix = suffix_of(pattern);

	if (strncmp(name, base, suffix - base) != 0)
		return false;
	name += suffix - base;
	for (const char *shape = STAMP_SHAPE; *shape; shape++, name++)
		if (*shape == '0' ? !isdigit((unsigned char)*name) : *name != *shape)
			return false;
	return !strcmp(name + strspn(name, "0123456789"), suffix);
}

static char *directory_of(const char *path)
{
	return memory_checked(strndup(path, base_of(path) - path));
}

bool rotation_includes(const char *pattern, const char *path)
{
	char *directory = directory_of(pattern), *real = realpath(path, NULL);
	char *namesake = string_format("%s%s", directory, base_of(real ?: ""));
	char *real_namesake = realpath(namesake, NULL);
	bool is_included = real && real_namesake && !strcmp(real, real_namesake) &&
			   is_rotated_name(pattern, base_of(real));

	free(real_namesake);
	free(namesake);
	free(real);
	free(directory);
	return is_included;
}

/* The time in the names comes first. Within a second, two runs may have used the same numbers. */
static int compare_ages(const void *first, const void *second)
{
	const struct old_file *a = first, *b = second;

	return strncmp(a->path, b->path, a->through_time) ?: COMPARE(a->written.tv_sec, b->written.tv_sec)
		?: COMPARE(a->written.tv_nsec, b->written.tv_nsec) ?: strverscmp(a->path, b->path);
}

void rotation_prune(const char *pattern, const char *current, uint64_t keep)
{
	char *directory = directory_of(pattern);
	LIST(struct old_file) files = {};
	struct strings names = {};

	directory_list(AT_FDCWD, *directory ? directory : ".", &names);
	for_each(name, &names) {
		char *path = string_format("%s%s", directory, *name);
		struct stat status;

		if (is_rotated_name(pattern, *name) && strcmp(path, current) != 0 &&
		    !lstat(path, &status) && S_ISREG(status.st_mode))
			*list_add(&files) =
				(struct old_file){ .path = path,
						   .through_time = suffix_of(pattern) - pattern +
								   strcspn(STAMP_SHAPE, "Z"),
						   .written = status.st_mtim };
		else
			free(path);
	}
	list_sort(&files, compare_ages);
	for (size_t i = 0; i < files.count; i++) {
		if (files.count - i >= keep && !file_is_in_use(files.items[i].path) &&
		    unlink(files.items[i].path) && errno != ENOENT)
			log_warning("--rotate-keep: cannot delete %s: %m", files.items[i].path);
		free(files.items[i].path);
	}
	free(files.items);
	strings_free(&names);
	free(directory);
}
