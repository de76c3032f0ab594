# shellcheck shell=bash
# Completion for psamp. Commands, options and values come from psamp, so they cannot go out of date.
#
# An interface's name can hold any character that means something to the shell. So no candidate
# goes through `compgen -W`, which would expand it, and readline quotes the one that it inserts.

# Prints the option whose value the word at the cursor is like, if that word is an operand.
_psamp_operand() {
	local word
	for word in "${COMP_WORDS[@]:2:COMP_CWORD-2}"; do
		if [[ $word == @(--interface|--read|-*([lnNpU])[ir]*) ]]; then
			echo --filter
			return
		fi
	done
	case ${COMP_WORDS[1]} in
	run | attach | check) echo --exclude ;;
	replay | collect | trace | top) echo --read ;;
	esac
}

_psamp() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local kind=words before='' candidate candidates=()

	# Bash makes a word of the = in --option=value.
	[ "$previous" != = ] || previous=${COMP_WORDS[COMP_CWORD - 2]}
	[ "$word" != = ] || word=
	if [ "$COMP_CWORD" -eq 1 ]; then
		mapfile -t candidates < <("$1" --help | awk '/^  /{ print $1 }')
		candidates+=(--help --version)
	elif [[ $word == -* ]]; then
		mapfile -t candidates < <("$1" "${COMP_WORDS[1]}" --help 2>/dev/null |
			grep -oP '^  (-., |    )\K--\S+')
	else
		mapfile -t candidates < <("$1" --complete "$previous")
		[ "${candidates[0]}" != flag ] || mapfile -t candidates < <("$1" --complete "$(_psamp_operand)")
		kind=${candidates[0]} candidates=("${candidates[@]:1}")
	fi

	case $kind in
	files) compopt -o default 2>/dev/null ;;
	directories) compopt -o dirnames 2>/dev/null ;;
	interfaces)
		for candidate in /sys/class/net/*; do
			[ ! -d "$candidate" ] || candidates+=("${candidate##*/}")
		done
		compopt -o filenames 2>/dev/null
		;;
	# These three are parts of a word, so nothing is added behind them.
	stages)
		word=${word#[\'\"]}
		[[ ! $word =~ ^.*\|\ * ]] || before=${BASH_REMATCH[0]}
		;;&
	list) [[ $word != *,* ]] || before=${word%,*}, ;;&
	stages | list | prefixes) compopt -o nospace 2>/dev/null ;;
	esac
	COMPREPLY=()
	for candidate in "${candidates[@]}"; do
		[[ $before$candidate != "$word"* ]] || COMPREPLY+=("$before$candidate")
	done
}
complete -F _psamp psamp
