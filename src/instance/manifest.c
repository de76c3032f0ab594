// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0
#include "instance/manifest.h"

#include <bpf/bpf.h>
#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/log.h"
#include "loader/refusal.h"

#define NUMBERS_IN(type) (sizeof(type) / sizeof(json_int_t))

/*
 * An interface name or an argument may hold any bytes, but a JSON string must be Unicode. Each byte
 * is therefore stored as the code point with the same number.
 */
static json_t *pack_bytes(const char *text)
{
	char *wide = memory_zeroed(2 * strlen(text) + 1), *to = wide;
	json_t *string;

	for (const unsigned char *from = (const unsigned char *)text; *from; from++) {
		if (*from >= 0x80)
			*to++ = (char)(0xc0 | *from >> 6);
		*to++ = (char)(*from >= 0x80 ? *from & 0xbf : *from);
	}
	string = json_string(wide);
	free(wide);
	return string;
}

static char *unpack_bytes(const char *wide)
{
	char *text = memory_zeroed(strlen(wide) + 1), *to = text;

	for (const unsigned char *from = (const unsigned char *)wide; *from; from++) {
		unsigned int byte = *from;

		if (byte >= 0x80)
			byte = byte << 6 | (*++from & 0x3f);
		*to++ = (char)byte;
	}
	return text;
}

static json_t *pack_point(const struct observation_point *point)
{
	return json_pack("[Iii]", (json_int_t)point->ifindex, point->direction, point->hook);
}

static int unpack_point(json_t *json, struct observation_point *point)
{
	int ifindex, direction, hook;

	if (json_unpack(json, "[iii]", &ifindex, &direction, &hook) ||
	    (unsigned int)direction > DIRECTION_OUT || (unsigned int)hook >= HOOK_COUNT)
		return -EBADMSG;
	*point = (struct observation_point){ .ifindex = ifindex,
					     .direction = direction,
					     .hook = hook };
	return 0;
}

static json_t *pack_composite(const struct composite_selector *composite)
{
	json_t *ids = json_array();

	for (size_t i = 0; i < composite->chain.stage_count; i++)
		json_array_append_new(ids, json_integer((json_int_t)composite->selectors[i].id));
	return json_pack("{ss so}", "text", composite->text, "selectors", ids);
}

static int unpack_composite(json_t *json, struct manifest *manifest)
{
	struct composite_selector *composite;
	const char *text;
	json_t *ids;

	if (json_unpack(json, "{ss so}", "text", &text, "selectors", &ids) ||
	    composite_parse(text, NULL, &composite))
		return -EBADMSG;
	for (size_t i = 0; i < composite->chain.stage_count; i++)
		composite->selectors[i].id = json_integer_value(json_array_get(ids, i));
	*list_add(&manifest->catalog.composites) = composite;
	return 0;
}

static json_t *pack_numbers(const void *numbers, size_t count)
{
	json_t *json = json_array();

	for (size_t i = 0; i < count; i++)
		json_array_append_new(json, json_integer(((const json_int_t *)numbers)[i]));
	return json;
}

/* A number that the document lacks is read as 0, so a later release can append more. */
static void unpack_numbers(const json_t *json, void *numbers, size_t count)
{
	for (size_t i = 0; i < count; i++)
		((json_int_t *)numbers)[i] = json_integer_value(json_array_get(json, i));
}

/*
 * A sequence is stored as an array and not as an object, to save space, as there may be 65,536 of
 * them. A retired sequence has its totals as an extra last element.
 */
static json_t *pack_seq(const struct selection_sequence *seq, const struct catalog *catalog)
{
	json_int_t composite = 0;
	json_t *json;

	while (catalog->composites.items[composite] != seq->composite)
		composite++;
	json = json_pack("[IIIIooi]", (json_int_t)seq->id, (json_int_t)seq->revision, composite,
			 (json_int_t)seq->domain, pack_point(&seq->point),
			 pack_bytes(seq->interface), seq->slot);
	if (seq->retired)
		json_array_append_new(json, pack_numbers(&seq->totals, NUMBERS_IN(struct totals)));
	return json;
}

static int unpack_seq(json_t *json, struct manifest *manifest)
{
	const size_t totals = 7;
	struct catalog *catalog = &manifest->catalog;
	struct selection_sequence *seq = list_add(&catalog->seqs);
	json_int_t id, revision, composite, domain;
	const char *wide_name;
	json_t *point;
	char *name;

	if (json_unpack(json, "[IIIIosi]", &id, &revision, &composite, &domain, &point, &wide_name,
			&seq->slot) ||
	    (size_t)composite >= catalog->composites.count)
		return -EBADMSG;
	seq->id = id;
	seq->revision = revision;
	seq->composite = catalog->composites.items[composite];
	seq->domain = domain;
	name = unpack_bytes(wide_name);
	snprintf(seq->interface, sizeof(seq->interface), "%s", name);
	free(name);
	seq->retired = json_array_size(json) > totals;
	unpack_numbers(json_array_get(json, totals), &seq->totals, NUMBERS_IN(struct totals));
	return unpack_point(point, &seq->point);
}

static int unpack_attachment(json_t *json, struct manifest *manifest)
{
	struct attachment *attachment = list_add(&manifest->attachments);
	json_int_t program_id, handle, priority;
	json_t *point;

	attachment->link_fd = -1;
	if (json_unpack(json, "[oIII]", &point, &program_id, &handle, &priority))
		return -EBADMSG;
	attachment->program_id = program_id;
	attachment->filter.handle = handle;
	attachment->filter.priority = priority;
	attachment->disabled_offloads = json_integer_value(json_array_get(json, 4));
	attachment->is_on_netkit = json_is_true(json_array_get(json, 5));
	return unpack_point(point, &attachment->point)
		       ?: unpack_point(point, &attachment->filter.point);
}

static int unpack_program(json_t *json, struct manifest *manifest)
{
	*list_add(&manifest->programs) = json_integer_value(json);
	return json_is_integer(json) ? 0 : -EBADMSG;
}

static int unpack_argument(json_t *json, struct manifest *manifest)
{
	if (!json_is_string(json))
		return -EBADMSG;
	*list_add(&manifest->invocation.arguments) = unpack_bytes(json_string_value(json));
	return 0;
}

static int unpack_exporter_option(json_t *json, struct manifest *manifest)
{
	if (!json_is_string(json))
		return -EBADMSG;
	strings_add(&manifest->exporter_options, json_string_value(json));
	return 0;
}

static int unpack_pod(json_t *json, struct manifest *manifest)
{
	const char *name;
	int ifindex;

	if (json_unpack(json, "[is]", &ifindex, &name))
		return -EBADMSG;
	*list_add(&manifest->pods) =
		(struct pod_name){ .ifindex = ifindex, .name = unpack_bytes(name) };
	return 0;
}

static const struct {
	const char *key;
	int (*unpack)(json_t *json, struct manifest *manifest);
} lists[] = {
	{ "sequences", unpack_composite },
	{ "uses", unpack_seq },
	{ "attachments", unpack_attachment },
	{ "programs", unpack_program },
	{ "arguments", unpack_argument },
	{ "pods", unpack_pod },
	{ "exporter_options", unpack_exporter_option },
};

static void pack_lists(json_t *json, const struct manifest *manifest)
{
	json_t *arrays[ARRAY_SIZE(lists)];

	for (size_t i = 0; i < ARRAY_SIZE(lists); i++)
		json_object_set_new(json, lists[i].key, arrays[i] = json_array());
	for_each(composite, &manifest->catalog.composites)
		json_array_append_new(arrays[0], pack_composite(*composite));
	for_each(seq, &manifest->catalog.seqs)
		json_array_append_new(arrays[1], pack_seq(seq, &manifest->catalog));
	for_each(attachment, &manifest->attachments)
		json_array_append_new(arrays[2],
				      json_pack("[oIIIIb]", pack_point(&attachment->point),
						(json_int_t)attachment->program_id,
						(json_int_t)attachment->filter.handle,
						(json_int_t)attachment->filter.priority,
						(json_int_t)attachment->disabled_offloads,
						attachment->is_on_netkit));
	for_each(id, &manifest->programs)
		json_array_append_new(arrays[3], json_integer(*id));
	for_each(argument, &manifest->invocation.arguments)
		json_array_append_new(arrays[4], pack_bytes(*argument));
	for_each(pod, &manifest->pods)
		json_array_append_new(arrays[5],
				      json_pack("[io]", pod->ifindex, pack_bytes(pod->name)));
	for_each(name, &manifest->exporter_options)
		json_array_append_new(arrays[6], json_string(*name));
}

static char *manifest_text(const struct manifest *manifest)
{
	const struct catalog *catalog = &manifest->catalog;
	json_t *json = json_pack(
		"{si s[III] so so so sI sb sb sb}", "layout",
		manifest->is_layout_1 ? 1 : ABI_LAYOUT, "counts", (json_int_t)catalog->revision,
		(json_int_t)catalog->last_seq_id, (json_int_t)catalog->last_selector_id,
		"forgotten", pack_numbers(&manifest->forgotten, NUMBERS_IN(struct instance_totals)),
		"settings", pack_bytes(manifest->settings ?: ""), "directory",
		pack_bytes(manifest->invocation.directory ?: "/"), "namespace",
		(json_int_t)manifest->network_namespace, "transient", manifest->belongs_to_run,
		"unfinished", manifest->unfinished, "forwards", manifest->host_forwards);
	char *text;

	pack_lists(json, manifest);
	text = memory_checked(json_dumps(json, JSON_COMPACT));
	json_decref(json);
	return text;
}

static int manifest_unpack(json_t *json, struct manifest *manifest)
{
	json_int_t counts[3], network_namespace;
	json_t *forgotten;
	const char *settings, *directory;
	int belongs_to_run, unfinished;

	if (json_unpack(json, "{s[III] so ss ss sI sb sb}", "counts", &counts[0], &counts[1],
			&counts[2], "forgotten", &forgotten, "settings", &settings, "directory",
			&directory, "namespace", &network_namespace, "transient", &belongs_to_run,
			"unfinished", &unfinished))
		return -EBADMSG;
	*manifest = (struct manifest){
		.catalog = { .revision = counts[0],
			     .last_seq_id = counts[1],
			     .last_selector_id = counts[2] },
		.settings = unpack_bytes(settings),
		.invocation = { .command = belongs_to_run ? COMMAND_RUN : COMMAND_ATTACH,
				.directory = unpack_bytes(directory) },
		.network_namespace = network_namespace,
		.belongs_to_run = belongs_to_run,
		.unfinished = unfinished,
		.host_forwards = json_is_true(json_object_get(json, "forwards")),
	};
	unpack_numbers(forgotten, &manifest->forgotten, NUMBERS_IN(struct instance_totals));
	for (size_t i = 0; i < ARRAY_SIZE(lists); i++) {
		json_t *item;
		size_t index;

		json_array_foreach(json_object_get(json, lists[i].key), index, item)
			if (lists[i].unpack(item, manifest))
				return -EBADMSG;
	}
	return 0;
}

int manifest_write(const struct manifest *manifest, const struct pins *pins)
{
	char *text;
	int fd, err;

	if (!pins_in_use(pins))
		return 0;
	text = manifest_text(manifest);
	fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "psamp_manifest", sizeof(uint32_t),
			    strlen(text) + 1, 1, NULL);
	err = fd < 0 ? fd : bpf_map_update_elem(fd, &(uint32_t){ 0 }, text, BPF_ANY);
	err = err ? explain_load_failure("the manifest", err) : pins_put(pins, "manifest", fd);
	if (fd >= 0)
		close(fd);
	free(text);
	return err;
}

static json_t *read_document(int fd)
{
	struct bpf_map_info info = {};
	json_t *json = NULL;
	char *text;

	if (bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){ sizeof(info) }) ||
	    info.type != BPF_MAP_TYPE_ARRAY)
		return NULL;
	text = memory_zeroed(info.value_size + 1);
	if (!bpf_map_lookup_elem(fd, &(uint32_t){ 0 }, text))
		json = json_loads(text, 0, NULL);
	free(text);
	return json;
}

int manifest_read(struct manifest *manifest, const struct pins *pins)
{
	int fd = pins_get(pins, "manifest"), err = 0;
	json_int_t layout;
	json_t *json;

	*manifest = (struct manifest){};
	if (fd == -ENOENT)
		return fd;
	if (fd < 0)
		return fail(fd, "cannot open %s/manifest (%s); run this as root (sudo)", pins->path,
			    strerror(-fd));
	json = read_document(fd);
	close(fd);
	layout = json_integer_value(json_object_get(json, "layout"));
	if (layout > ABI_LAYOUT)
		err = fail(
			-EPROTO,
			"%s has layout %lld, from a newer psamp; use that one, or 'psamp detach'",
			pins->path, layout);
	else if (layout < 1 || manifest_unpack(json, manifest))
		err = fail(-EBADMSG, "%s/manifest is damaged; 'psamp detach' removes the instance",
			   pins->path);
	manifest->is_layout_1 = layout == 1;
	json_decref(json);
	return err;
}

void manifest_free(struct manifest *manifest)
{
	for_each(attachment, &manifest->attachments)
		if (attachment->link_fd >= 0)
			close(attachment->link_fd);
	catalog_free(&manifest->catalog);
	pod_names_free(&manifest->pods);
	invocation_free(&manifest->invocation);
	strings_free(&manifest->exporter_options);
	free(manifest->attachments.items);
	free(manifest->programs.items);
	free(manifest->settings);
	*manifest = (struct manifest){};
}

static int compare_attachments(const void *a, const void *b)
{
	return point_compare(&((const struct attachment *)a)->point,
			     &((const struct attachment *)b)->point);
}

struct attachment *manifest_attachment(const struct manifest *manifest,
				       const struct observation_point *point)
{
	return list_find(&manifest->attachments, &(struct attachment){ .point = *point },
			 compare_attachments);
}

void manifest_sort_attachments(struct manifest *manifest)
{
	list_sort(&manifest->attachments, compare_attachments);
}

void manifest_remove_detached(struct manifest *manifest)
{
	size_t kept = 0;

	for_each(attachment, &manifest->attachments)
		if (attachment->program_id)
			manifest->attachments.items[kept++] = *attachment;
	manifest->attachments.count = kept;
}

void manifest_list_programs(struct manifest *manifest)
{
	manifest->programs.count = 0;
	for_each(attachment, &manifest->attachments)
		if (!program_ids_have(&manifest->programs, attachment->program_id))
			*list_add(&manifest->programs) = attachment->program_id;
}

struct instance_totals manifest_totals(const struct manifest *manifest)
{
	struct instance_totals totals = manifest->forgotten;

	for_each(seq, &manifest->catalog.seqs)
		instance_totals_add(&totals, seq);
	return totals;
}

bool manifest_set_pods(struct manifest *manifest, struct pod_names *names)
{
	struct catalog *catalog = &manifest->catalog;
	bool differs = names->count != manifest->pods.count;

	pod_names_sort(names);
	for_each(seq, &catalog->seqs) {
		if (!strcmp(pod_names_find(names, seq->point.ifindex) ?: "",
			    pod_names_find(&manifest->pods, seq->point.ifindex) ?: ""))
			continue;
		seq->revision = catalog->revision + 1;
		differs = true;
	}
	catalog->revision += differs;
	pod_names_free(&manifest->pods);
	manifest->pods = *names;
	return differs;
}
