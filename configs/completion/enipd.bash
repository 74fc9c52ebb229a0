# shellcheck shell=bash
# Completion for enipd, enipctl, enipscan and enipd-tune. The words come from their --help.

_enipd_commands() {
	"$1" --help 2>/dev/null | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'
}

# For the program, the word before the cursor, and the program's command if it has one.
_enipd_words() {
	local help choices

	help=$("$1" ${3:+"$3"} --help 2>/dev/null)
	if [[ $2 =~ ^--[a-z-]+$ ]]; then
		choices=$(sed -n "s/^  $2 \([a-z0-9-]*|[a-z0-9|-]*\).*/\1/p" <<<"$help")
	fi
	if [ -n "${choices-}" ]; then
		echo "${choices//|/ }"
	else
		[ -n "$3" ] || _enipd_commands "$1"
		sed '/^Examples:/,$d' <<<"$help" | grep -oE -- '--[a-z][a-z-]*' | sort -u
	fi
}

_enipd() {
	local program=$1 current=$2 previous=$3 commands command='' word

	case $previous in
	-c | --config | --optional-config | --socket | --root | -o)
		compopt -o filenames 2>/dev/null
		mapfile -t COMPREPLY < <(compgen -f -- "$current")
		return
		;;
	-i | --interface)
		mapfile -t COMPREPLY < <(cd /sys/class/net && compgen -d -- "$current")
		return
		;;
	esac
	commands=$(_enipd_commands "$program")
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		if [ -z "$command" ] && grep -qxF -- "$word" <<<"$commands"; then
			command=$word
		fi
	done
	mapfile -t COMPREPLY < <(
		compgen -W "$(_enipd_words "$program" "$previous" "$command")" -- "$current"
	)
}

complete -F _enipd enipd enipctl enipscan enipd-tune
