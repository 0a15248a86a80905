//! Small records that are sorted as integers. That is quicker than comparing fields, and compiles one sort for them all.

use super::expr::Word;
use crate::circuit::Wire;

/// A value that is a small number.
pub(super) trait Field {
    fn to_number(self) -> u32;
    fn from_number(number: u32) -> Self;
}

macro_rules! fields {
    ($($type:ty: $to_number:expr, $from_number:expr;)+) => {$(
        impl Field for $type {
            #[inline]
            fn to_number(self) -> u32 {
                $to_number(self)
            }

            #[inline]
            fn from_number(number: u32) -> Self {
                $from_number(number)
            }
        }
    )+};
}

fields! {
    u8: u32::from, |number| number as u8;
    u32: u32::from, u32::from;
    bool: u32::from, |number| number != 0;
    Wire: Wire::to_bits, Wire::from_bits;
    Word: Word::to_bits, Word::from_bits;
}

/// Declares a struct, with the bits that each field takes. It is ordered by its fields in turn.
macro_rules! sortable {
    ($(#[$doc:meta])* $visibility:vis struct $name:ident { $($field:ident: $type:ty = $bits:literal),+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq)]
        $visibility struct $name { $($visibility $field: $type),+ }

        #[allow(dead_code, reason = "some are only keys")]
        impl $name {
            /// All its fields in one number.
            #[inline]
            $visibility fn key(self) -> u64 {
                use $crate::propnet::bitboard::sortable::Field;
                let mut key = 0;
                $(key = key << $bits | u64::from(self.$field.to_number());)+
                key
            }

            #[inline]
            fn from_key(key: u64) -> Self {
                use $crate::propnet::bitboard::sortable::Field;
                let mut below = 0 $(+ $bits)+;
                $(
                    below -= $bits;
                    let $field = Field::from_number(((key >> below) % (1 << $bits)) as u32);
                )+
                Self { $($field),+ }
            }

            fn sorted(records: impl Iterator<Item = Self>) -> Vec<Self> {
                let mut keys = Vec::with_capacity(records.size_hint().1.unwrap_or(0));
                keys.extend(records.map(Self::key));
                keys.sort_unstable();
                keys.into_iter().map(Self::from_key).collect()
            }
        }
    };
}
pub(super) use sortable;
