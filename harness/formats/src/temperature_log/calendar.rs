//! The words for months and for the halves of the day, in the languages that loggers' programs are sold in.

/// How the name of each month begins.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen", "янв"],
    &["feb", "fév", "fev", "фев"],
    &["mar", "mär", "mrz", "mrt", "maa", "мар"],
    &["apr", "avr", "abr", "апр"],
    &["may", "mai", "mag", "mei", "maj", "май", "мая"],
    &["jun", "juin", "giu", "июн"],
    &["jul", "juil", "lug", "июл"],
    &["aug", "aoû", "aou", "ago", "авг"],
    &["sep", "set", "сен"],
    &["oct", "okt", "ott", "out", "окт"],
    &["nov", "ноя"],
    &["dec", "déc", "dez", "dic", "des", "дек"],
];
/// Before and after noon, without dots or spaces: English and Spanish, Czech, German, Swedish, Finnish, Hungarian,
/// Greek, Turkish, Arabic, Chinese, Japanese and Korean.
const HALVES: [[&str; 2]; 12] = [
    ["am", "pm"],
    ["dop", "odp"],
    ["vorm", "nachm"],
    ["fm", "em"],
    ["ap", "ip"],
    ["de", "du"],
    ["πμ", "μμ"],
    ["öö", "ös"],
    ["ص", "م"],
    ["上午", "下午"],
    ["午前", "午後"],
    ["오전", "오후"],
];

/// From 1, for a word in lower case.
pub fn month(word: &str) -> Option<i16> {
    let index = MONTHS.iter().position(|names| names.iter().any(|name| word.starts_with(name)))?;
    Some(index as i16 + 1)
}

/// None unless the text is a word for one half of the day, such as `PM` or `p. m.`.
pub fn is_afternoon(text: &str) -> Option<bool> {
    let letters: String =
        text.chars().filter(|&c| c != '.' && !c.is_whitespace()).flat_map(char::to_lowercase).collect();
    HALVES.iter().find_map(|half| half.iter().position(|&word| word == letters)).map(|half| half == 1)
}
