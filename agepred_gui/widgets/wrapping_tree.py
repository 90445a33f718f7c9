"""A list whose long rows wrap."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTreeWidget

_PADDING = 6  # pixels, on the height of a top-level row


class WrappingTree(QTreeWidget):
    """Qt's own wraps its text but leaves each row one line high, and so cuts the text short."""

    def __init__(self) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setItemDelegate(_Rows(self))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self.scheduleDelayedItemsLayout()


class _Rows(QStyledItemDelegate):
    def __init__(self, tree: QTreeWidget) -> None:
        super().__init__(tree)
        self._tree = tree

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        child, option = index.parent().isValid(), QStyleOptionViewItem(option)
        width = self._tree.viewport().width() - child * self._tree.indentation()
        option.rect = QRect(0, 0, max(width, 40), 1000)
        return QSize(0, super().sizeHint(option, index).height() + _PADDING * (not child))
