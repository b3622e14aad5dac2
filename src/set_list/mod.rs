//! set_list
