"""Problems with closed-form answers, and what a method must do on them."""
